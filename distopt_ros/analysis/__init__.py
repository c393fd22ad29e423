"""What a user reads and sees of a run: verdicts, plots, comparisons, and the inspection of a bag."""
