"""The counts of one analysis, for one report."""
