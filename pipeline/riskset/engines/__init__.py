"""Run a statement on a database and return its rows."""
