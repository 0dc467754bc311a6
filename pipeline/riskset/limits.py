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
GRID_TIMES = 100_000
SMALL_TABLE_ROWS = 5_000_000  # a table of population mortality
BOOTSTRAP_CELLS = 1_000_000_000  # replicates times the rows of the curve
TABLE_ROWS = 20_000_000  # groups times intervals, or times `at` times
COMPARED_CELLS = 200_000_000  # compared groups times event times
TEXT_LINE_BYTES = 1_000_000
WORKBOOK_BYTES = 1_000_000_000  # unpacked
WORKBOOK_CELLS = 50_000_000  # in the rectangle from A1 to a sheet's last cell
CAUSES = 100
GRAY_CELLS = 10_000_000  # event times times groups
GRAY_WORK = 100_000_000_000  # the same, times the square of the groups
