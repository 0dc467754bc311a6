"""The types of column that riskset tells apart, whatever an engine calls them."""

from enum import StrEnum


class ColumnType(StrEnum):
    INTEGER = "integer"
    DECIMAL = "decimal"
    SINGLE = "single"
    DOUBLE = "double"
    BOOLEAN = "boolean"
    DATE = "date"
    TIMESTAMP = "timestamp"
    TEXT = "text"
    OTHER = "other"

    @property
    def is_number(self) -> bool:
        return self in (ColumnType.INTEGER, ColumnType.DECIMAL) or self.is_float

    @property
    def is_float(self) -> bool:
        return self in (ColumnType.SINGLE, ColumnType.DOUBLE)

    @property
    def is_date(self) -> bool:
        return self in (ColumnType.DATE, ColumnType.TIMESTAMP)
