"""A cohort whose keys have been bound to its source's columns."""
