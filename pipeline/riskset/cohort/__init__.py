"""A relation as follow-up, and the steps at which rows are left out."""
