"""Several protocols on one scenario, for `distopt compare`."""
