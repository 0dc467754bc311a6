"""The floor: a bare DuckDB group-by for the counts behind curves by stage."""

import sys

import duckdb

duckdb.execute("set enable_progress_bar = false")
duckdb.execute(f"select stage, days, count(*), sum(dead) from '{sys.argv[1]}' group by stage, days").fetchall()
print("{}")
