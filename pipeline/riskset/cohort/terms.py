"""A column or expression of a config, bound to one source."""

from dataclasses import field

from riskset.config.place import Place
from riskset.frozen import frozen
from riskset.sources.relation import Column
from riskset.statements.types import ColumnType

# The rounding noise of a value, as a share of its size.
NOISE = 1e-12
SINGLE_NOISE = 1e-7
# The same for a time, which is often the difference of two large numbers. The first is R's.
TIME_NOISE = 1.5e-8
SINGLE_DIFFERENCE_NOISE = 1e-5


@frozen
class Term:
    """A value for each row of a source."""

    name: str  # as the config spells it
    sql: str  # in the engine's dialect; for bands, the band's position
    type: ColumnType
    place: Place = field(compare=False)
    column: Column | None = field(default=None, compare=False)  # where the term is a column of the source, unchanged
    bands: tuple[str, ...] = ()  # their labels, in order
    noise: float = NOISE
    reads: frozenset[str] = field(default=frozenset(), compare=False)  # the source's columns, also through `columns`
    # For a condition: it is false after a person's first event among the rows on which this SQL holds.
    until_event: str | None = None
    first_row: bool = False  # for a condition: it holds only on the first of a person's rows that meet it
    order: tuple[str, ...] = ()  # the cohort's `levels` for it, which also make a factor of a number
    on_calendar: str | None = None  # `sql` is a stand-in for this value of sql/follow_up/calendar.sql

    def note_use_as_codes(self) -> None:
        """Its values name groups or people, so a warning is due if reading them as numbers merged some."""
        if self.column and self.column.probe:
            self.column.probe.used_as_codes = True

    @property
    def is_duration(self) -> bool:
        return bool(self.column and self.column.is_duration)

    @property
    def strays(self) -> str:
        """The words that keep a column of numbers or dates from being one."""
        return self.column.reading.strays if self.column and self.column.reading else ""


def time_noise(term: Term) -> float:
    if term.type == ColumnType.INTEGER:
        return NOISE
    if term.noise == SINGLE_NOISE:
        return SINGLE_DIFFERENCE_NOISE if len(term.reads) > 1 else SINGLE_NOISE
    return TIME_NOISE


def noise_of(columns: list[Column]) -> float:
    """The noise in a value made from these columns. A column that its reader could not settle is refused here."""
    for column in columns:
        if column.refusal:
            raise column.refusal
    return SINGLE_NOISE if any(column.type == ColumnType.SINGLE for column in columns) else NOISE
