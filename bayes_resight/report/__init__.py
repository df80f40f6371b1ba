"""What an analysis prints, its page, and the files that `--out` writes."""
