"""What differs between two releases, and why. `riskset diff` prints it, and a report shows it."""

from collections.abc import Mapping
from typing import Any, Literal

from riskset.frozen import frozen

CauseKind = Literal["definition", "data", "version"]


@frozen
class Cause:
    kind: CauseKind
    subject: str  # "param min_age", "analyses.km.ci", "source patients", "riskset"
    change: str  # "0 → 70", "patients.csv changed"


@frozen
class GroupChange:
    """A group that only one of the two releases has."""

    analysis: str
    group: Mapping[str, Any]  # table column -> value, which is None for a missing one
    came: bool  # false if it went


@frozen
class Move:
    """The main estimate of a row that both releases have, with a value in both."""

    analysis: str
    table: str
    row: Mapping[str, Any]  # key column -> value
    column: str
    old: float
    new: float
    standard_errors: float | None  # the size of the move, never negative; None where there is no standard error


@frozen
class TableChange:
    analysis: str
    table: str
    status: Literal["added", "removed", "changed"]
    detail: str = ""  # "4 rows changed, 1 added"


@frozen
class Changes:
    previous_created: str  # when the older release was made, in ISO 8601
    causes: tuple[Cause, ...] = ()
    tables: tuple[TableChange, ...] = ()
    groups: tuple[GroupChange, ...] = ()
    moves: tuple[Move, ...] = ()  # the largest first; those without a standard error last
    more_moves: int = 0  # how many are not in `moves`
    remarks: tuple[str, ...] = ()  # sentences on what was not compared, and why
    results_compared: bool = True  # if false, a remark says why, and no tables, groups or moves does not mean no change

    @property
    def found(self) -> bool:
        return bool(self.causes or self.tables)
