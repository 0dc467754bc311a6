"""The formats that a run can write."""

FORMATS = ("html", "pdf", "csv", "xlsx", "parquet")
DEFAULT_FORMATS = ("html", "pdf", "csv")
