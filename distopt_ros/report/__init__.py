"""What a user reads and sees: the progress line, the summary and the plots."""
