"""Every figure in docs/figures.md. Run them with `make bench`."""
