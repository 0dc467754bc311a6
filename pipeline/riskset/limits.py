"""Sizes past which riskset refuses at once, rather than run out of time or memory. docs/limits.md lists them."""

CONFIG_BYTES = 1_000_000
CONFIG_DEPTH = 30
CONFIG_VALUES = 100_000  # after aliases are expanded
EXPRESSION_CHARACTERS = 100_000
GROUPS = 100_000
TOTALS = 6
COMPARED_GROUPS = 500
PAIRED_GROUPS = 50
INTERVALS = 10_000
AT_TIMES = 10_000
COVARIATE_LEVELS = 500
BOOTSTRAP_REPLICATES = 100_000
REPORTS = 5_000
REPORT_FILE_BYTES = 10_000_000  # a logo or a style sheet
