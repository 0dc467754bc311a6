"""Plan the one scan that serves all analyses of a cohort."""

from collections.abc import Sequence
from dataclasses import dataclass

from riskset.cohort.model import Cohort, Term
from riskset.config.place import Place
from riskset.counts.need import Need
from riskset.errors import InputError
from riskset.statements.types import ColumnType

EXIT, ENTRY, LEFT = "exit_time", "entry_time", "left_time"


@dataclass(frozen=True)
class Request:
    name: str
    place: Place
    by: tuple[Term, ...]
    totals: tuple[int, ...]  # positions in `by`
    where: Term | None
    need: Need


class Keys:
    """Names for the terms that SQL groups by. Analyses that use the same term share its name."""

    def __init__(self) -> None:
        self.terms: dict[str, Term] = {}

    def of(self, term: Term) -> str:
        if term.type == ColumnType.OTHER:
            remedy = "Use a column of numbers, text or dates, or cast it to one."
            raise InputError(f"'{term.name}' has a type that cannot be grouped by.", remedy, place=term.place)
        for name, known in self.terms.items():
            if (known.sql, known.bands) == (term.sql, term.bands):
                return name
        name = f"key_{len(self.terms) + 1}"
        self.terms[name] = term
        return name


class Plan:
    def __init__(self, cohort: Cohort, requests: Sequence[Request], each: Term | None) -> None:
        self.cohort = cohort
        self.requests = {request.name: request for request in requests}
        self.keys = Keys()
        self.each = self.keys.of(each) if each else None
        self.bins: dict[str, tuple[float, ...]] = {}
        self.exit_sets: dict[str, frozenset[str]] = {}
        self.entry_sets: dict[str, frozenset[str]] = {}
        # Those that may be binned come last, so that they can use exact times which are counted anyway.
        for request in sorted(requests, key=lambda request: request.need.intervals is not None):
            self._add(request)
        wanted = list(dict.fromkeys([*self.exit_sets.values(), *self.entry_sets.values()]))
        self.sets = [keys for keys in wanted if not any(keys < other for other in wanted)]
        # Finest first, so that each is rolled up from the last rather than from the largest.
        self.nested_sets = sorted((keys for keys in wanted if keys and keys not in self.sets), key=len, reverse=True)

    def keys_of(self, request: Request) -> list[str]:
        terms = [*request.by, *request.need.columns.values(), *filter(None, [request.where])]
        return list(dict.fromkeys([*filter(None, [self.each]), *map(self.keys.of, terms)]))

    def sql(self) -> str:
        return self.cohort.sql(
            "risk_sets.sql",
            self.keys.terms,
            unscreened=[self.each],
            bins={name: [self.cohort.on_clock(edge) for edge in edges] for name, edges in self.bins.items()},
            sets=[sorted(keys) for keys in self.sets],
            keys=sorted(frozenset().union(*self.sets)),
        )

    def _add(self, request: Request) -> None:
        need, keys = request.need, frozenset(self.keys_of(request))
        times = {EXIT, LEFT} if self.cohort.form == "intervals" else {EXIT}
        if not need.timed:
            times = set()
        elif need.intervals and self._should_bin(keys):
            name = f"interval_{len(self.bins) + 1}"
            times = {next((known for known, edges in self.bins.items() if edges == need.intervals), name)}
            self.bins[next(iter(times))] = need.intervals
        if need.timed and self.cohort.has_entry:
            self.entry_sets[request.name] = keys | {ENTRY}
            times |= {ENTRY} if need.with_entry else set()
        self.exit_sets[request.name] = keys | times

    def _should_bin(self, keys: frozenset[str]) -> bool:
        """Whole numbers tie so often that counting them as they are is cheaper than finding each row's interval."""
        counted_anyway = any(keys | {EXIT} <= other for other in self.exit_sets.values())
        return not (self.cohort.whole_times or self.cohort.settings.resolution or counted_anyway)
