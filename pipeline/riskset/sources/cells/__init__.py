"""Give types to a table whose cells are text, as in a delimited file or a worksheet."""
