"""Terminal tables, plots and output files."""
