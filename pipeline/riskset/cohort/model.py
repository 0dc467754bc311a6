"""A cohort whose keys have been bound to its source's columns."""

from collections.abc import Mapping
from copy import copy
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

from riskset import limits
from riskset.cohort.binder import Binder
from riskset.cohort.series import UNKNOWN, Series
from riskset.cohort.terms import NOISE, SINGLE_NOISE, Term
from riskset.cohort.values import Value
from riskset.cohort.varying.model import Varying, varies
from riskset.cohort.weight_units import WeightUnits
from riskset.config.model import CohortSettings, Form
from riskset.config.place import Place
from riskset.engines.base import Engine
from riskset.frozen import frozen
from riskset.sources.relation import Relation
from riskset.statements.quoting import Dialect
from riskset.statements.render import render

if TYPE_CHECKING:
    from riskset.cohort.linking.linkage import Linkage
    from riskset.cohort.weighting import Weighting

__all__ = ["Cohort", "Step", "Term"]


@frozen
class Step:
    """A reason for which a row leaves the cohort. Steps are numbered from 1, in the order in which they act."""

    label: str  # a phrase, unless it is a condition of the config
    stage: str  # where, invalid, entry, close, landmark, window, series, max_time, resolution or propensity
    condition: str = ""  # SQL, for the first two stages; sql/follow_up/ holds the others
    key: str = ""  # for an invalid row, the cohort's key whose value is at fault
    later: tuple[str, str] | None = None  # instead of `condition`: the first time is after the second, beyond noise


@dataclass
class Survey:
    """What SQL has to know of a cohort's times and weights. It is filled in before they are counted."""

    tolerance: float = 0.0  # times that are this near are one
    has_instants: bool = True  # some rows may have no length
    units: WeightUnits = field(default_factory=WeightUnits)


@frozen
class Cohort:
    name: str
    settings: CohortSettings
    place: Place
    binder: Binder
    terms: dict[str, Term]  # by key; `between` gives `left` and `right`
    values: Mapping[str, Value]
    steps: tuple[Step, ...]
    cause: Term | None
    noise: float  # as a share of a time
    linkage: "Linkage | None" = field(default=None, compare=False, kw_only=True)  # where it reads other sources
    varying: Varying | None = field(default=None, compare=False, kw_only=True)
    propensity: "Weighting | None" = field(default=None, compare=False, kw_only=True)
    series: Series | None = field(default=None, compare=False, kw_only=True)
    attrition_by: Term | None = field(default=None, compare=False, kw_only=True)
    survey: Survey = field(default_factory=Survey, compare=False)

    @property
    def form(self) -> Form:
        return self.settings.form

    @property
    def engine(self) -> Engine:
        return self.binder.relation.engine

    @property
    def dialect(self) -> Dialect:
        return self.engine.dialect

    @property
    def splits(self) -> bool:
        """A statement that uses a varying column has a row for each piece of follow-up. Any other has whole rows."""
        return bool(self.varying) and not self.settings.landmark

    @property
    def source_repeats_ids(self) -> bool:
        """A source with `link` is known to have one row for each person."""
        return bool(self.settings.id) and not self.settings.link

    @property
    def repeats_ids(self) -> bool:
        """Rows have to be told from people."""
        return self.source_repeats_ids or self.splits

    @property
    def has_own_periods(self) -> bool:
        """A person may have one row after another in the source."""
        return bool(self.source_repeats_ids and self.settings.entry) and self.form != "tallies"

    @property
    def has_periods(self) -> bool:
        """A person may have one row after another."""
        return self.has_own_periods or self.splits

    @property
    def instant_steps(self) -> list[int]:
        """The steps that leave out rows of no length."""
        return [number for number, step in enumerate(self.steps, 1) if step.stage in ("entry", "resolution")]

    @property
    def is_exact(self) -> bool:
        """Times are whole numbers or days."""
        return self.noise == NOISE

    @property
    def is_single(self) -> bool:
        return self.noise >= SINGLE_NOISE

    @property
    def has_entry(self) -> bool:
        return self.enters_late or self.splits

    @property
    def enters_late(self) -> bool:
        """Whole rows may enter after time 0, as well as the pieces that `varying` makes of them."""
        return bool(self.settings.entry) or self.has_window

    @property
    def has_window(self) -> bool:
        """Only the follow-up within some calendar days counts, in the cohort or in a period of its series."""
        return bool(self.settings.window or (self.series and self.series.enters_late))

    @property
    def weighted(self) -> bool:
        return self.form == "tallies" or "weight" in self.values

    @property
    def is_sampled(self) -> bool:
        """Rows have sampling weights, which change estimates and their errors, but not the counts of people."""
        return "sampling_weight" in self.values

    @property
    def is_robust(self) -> bool:
        """Every error must be a robust one."""
        return self.is_sampled or "cluster" in self.values

    @property
    def clock(self) -> float:
        """SQL counts dates in days: this many make one of the cohort's unit."""
        return (self.settings.days_per_unit or 1.0) if self.form == "dates" else 1.0

    @property
    def landmark(self) -> int | float:
        """The time since the start, as SQL counts it, from which all other times are counted."""
        return self.on_clock(self.settings.landmark or 0)

    @property
    def landmark_day(self) -> int:
        """The days from the start to the one on which the clock restarts. Durations are taken to the nearest day."""
        days = self.landmark if self.form == "dates" else self.landmark * (self.settings.days_per_unit or 0) + 0.5
        return int(days)

    @property
    def whole_times(self) -> bool:
        return all(self.values[key].whole for key in ("time", "left", "right") if key in self.values)

    @property
    def by_file(self) -> list[Relation]:
        """The source's files, where the cache can keep their counts apart. No step may depend on another row."""
        return (
            [] if self.settings.id or self.linkage or self.varying or self.propensity else self.binder.relation.by_file
        )

    def over(self, part: Relation) -> "Cohort":
        """The same cohort, of the rows of one of `by_file`."""
        binder = copy(self.binder)
        binder.relation = part
        return replace(self, binder=binder)

    def term(self, text: str, place: Place) -> Term:
        return self.binder.term(text, place)

    def sql(self, file: str, columns: Mapping[str, Term], **values: Any) -> str:
        """A file of sql/ that builds on follow_up.sql, whose rows then also carry `columns` under those names."""
        first_row = [name for name, term in columns.items() if term.first_row]
        on_calendar = {name: term.on_calendar for name, term in columns.items() if term.on_calendar}
        until_event = [name for name, term in columns.items() if term.until_event and self.has_own_periods]
        wanted = {**columns, **(self.propensity.read_at_landmark if self.propensity else {})}
        late = {name: term.sql for name, term in wanted.items() if varies(term)}
        late |= {f"{name}_among": str(columns[name].until_event) for name in until_event if name in late}
        read, inputs = dict(columns), {}
        if self.varying and late:
            inputs = self.varying.inputs(wanted, self.binder.relation)
            read |= {name: replace(columns[name], sql="true") for name in until_event if name in late}
            read |= inputs | self.varying.row_terms()
        carried = [f"{state}_{key}" for key in self.values for state in ("raw", "read")]
        carried += [f"raw_{step.key}" for step in self.steps if step.key and step.key not in self.values]
        carried += [*read, *(f"{name}_among" for name in until_event), "step", "entry_time", "exit_time", "event"]
        carried += ["left_time"] if self.form == "intervals" else []
        carried += ["source_row"] if "numbered" in values else []
        stages = self._stages([columns[name] for name in until_event], uses_varying=bool(late))
        return render(
            file,
            self.dialect,
            cohort=self,
            columns=columns,
            carried=carried,
            read=read,
            late=late,
            inputs=inputs,
            stages=[*stages, *(["first_rows"] if first_row else []), *(["calendar"] if on_calendar else [])],
            on_calendar=on_calendar,
            first_row=first_row,
            until_event=until_event,
            period_columns=[name for name, term in columns.items() if term.sql == UNKNOWN],
            causes=[name for name, term in columns.items() if self.cause and self.cause.sql in term.sql],
            largest_weight=limits.WEIGHT,
            **values,
        )

    def _stages(self, until_event: list[Term], *, uses_varying: bool) -> list[str]:
        """The files of sql/follow_up/ that a statement needs, in the order in which they act."""
        settings = self.settings
        optional = {
            "entry": settings.entry,
            "varying": uses_varying,
            "first_events": until_event,
            "close": settings.close,
            "landmark": settings.landmark,
            "window": settings.window,
            "series": self.series,
            "restart": settings.landmark,
            "max_time": settings.max_time,
            "resolution": settings.resolution,
            "moved_events": self.has_own_periods and self.survey.has_instants and self.form != "intervals",
            "propensity": self.propensity,
        }
        if self.splits:
            # Splitting comes last, and first events wait for it only if it decides which events count.
            waits = any(varies(replace(term, sql="")) for term in until_event)
            for stage in ("varying", "first_events") if waits else ("varying",):
                optional[stage] = optional.pop(stage)
        return ["where", "read", "times", *(stage for stage, is_needed in optional.items() if is_needed)]

    def on_clock(self, time: float) -> int | float:
        """A time of the config as SQL counts it."""
        scaled = time * self.clock
        return round(scaled) if abs(scaled - round(scaled)) <= scaled * NOISE else scaled

    def step_number(self, stage: str) -> int:
        return next(number for number, step in enumerate(self.steps, 1) if step.stage == stage)
