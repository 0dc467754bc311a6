"""Everything that is known to translate in an expression about one row. docs/warehouses.md lists it."""

from riskset.statements.translate import casts, dates, logic, numbers, texts

RULES = casts.rules | dates.rules | logic.rules | numbers.rules | texts.rules
