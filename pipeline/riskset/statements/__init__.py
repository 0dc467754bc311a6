"""SQL text: quoting, users' expressions and the files in sql/."""
