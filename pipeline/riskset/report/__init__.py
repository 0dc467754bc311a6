"""Released tables as figures, HTML and PDF."""
