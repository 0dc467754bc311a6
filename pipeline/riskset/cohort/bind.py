"""Bind a cohort's keys to a source, and list the steps at which a row may be left out."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING

from riskset import limits
from riskset.cohort.binder import Binder
from riskset.cohort.endings import Endings
from riskset.cohort.filled_days import with_filled_days
from riskset.cohort.model import Cohort, Step
from riskset.cohort.series import Series
from riskset.cohort.terms import NOISE, TIME_NOISE, Term, time_noise
from riskset.cohort.values import Value, as_bound, as_day, as_duration, as_event, as_number
from riskset.config.model import CohortSettings
from riskset.config.params import Param
from riskset.config.place import Place
from riskset.errors import InputError, collecting, raise_together
from riskset.language import phrase
from riskset.results import steps as names
from riskset.sources.relation import Relation
from riskset.statements.quoting import Dialect, literal
from riskset.statements.types import ColumnType

if TYPE_CHECKING:
    from riskset.cohort.linking.linkage import Linkage

KEYS = (
    "time",
    "start",
    "end",
    "event",
    "events",
    "censored",
    "entry",
    "close",
    "weight",
    "sampling_weight",
    "cluster",
    "birth",
    "age",
    "cause",
    "id",
)
MAY_BE_MISSING = ("entry", "close", "left", "right", "cause")
NEVER_NEGATIVE = ("time", "events", "censored", "weight", "sampling_weight", "age", "left", "right")
WEIGHTS = ("events", "censored", "weight")


def bind_cohort(
    name: str,
    settings: CohortSettings,
    relation: Relation,
    params: Mapping[str, Param],
    place: Place,
    linkage: "Linkage | None" = None,
) -> Cohort:
    changing = None
    if settings.varying:
        from riskset.cohort.varying.bind import VaryingColumns

        changing = VaryingColumns(settings, relation, params, place, linkage)
    binder = changing.binder if changing else Binder(relation, params)
    for column, definition in settings.columns.items():
        binder.add(column, definition, place / "columns" / column)
    levels = dict(settings.levels)
    causes = levels.pop("cause", ()) if settings.outcomes else ()
    for column, order in levels.items():
        binder.set_order(column, order, place / "levels" / column)

    written = {key: (text, place / key) for key in KEYS if (text := getattr(settings, key))}
    if settings.between:
        written |= {
            key: (text, place / "between") for key, text in zip(("left", "right"), settings.between, strict=True)
        }
    errors: list[InputError] = []
    dialect = relation.engine.dialect
    terms: dict[str, Term] = {}
    filters, values = [], {}
    for index, text in enumerate(settings.where):
        with collecting(errors):
            filters.append(binder.condition(text, place / "where" / index))
    endings = None
    if settings.outcomes:
        with collecting(errors):
            endings = Endings(settings, binder, place)
            terms |= endings.terms
    for key, where in written.items():
        with collecting(errors):
            terms[key] = binder.term(*where)
    if settings.propensity and not settings.sampling_weight:
        terms["sampling_weight"] = Term("propensity weight", "1", ColumnType.INTEGER, place / "propensity")
    propensity = None
    if settings.propensity:
        from riskset.cohort.weighting import Weighting

        with collecting(errors):
            propensity = Weighting.bind(settings, binder, place / "propensity")
    attrition_by, series = None, None
    with collecting(errors):
        attrition_by = binder.term(settings.attrition_by, place / "attrition_by") if settings.attrition_by else None
    for key, term in terms.items():
        with collecting(errors):
            values[key] = _read(key, term, settings, dialect)
    raise_together(errors)
    if settings.series:
        series = Series.bind(settings, params, place)
        binder.add_term(series.term)
    varying, changes = changing.bind(filters, terms.values()) if changing else (None, [])
    terms, values = with_filled_days(terms, values, relation, settings.form)

    times = [terms[key] for key in ("time", "entry", "left", "right") if key in terms and settings.form != "dates"]
    times += changes if settings.form != "dates" else []
    noise = max(map(time_noise, times), default=NOISE)
    unreadable = list(endings.unreadable()) if endings else []
    steps = (
        *(Step(term.name, "where", f"not {term.sql}") for term in filters),
        *(step for _, step in unreadable),
        *_invalid_rows(settings, terms, values, dialect),
        *_later_steps(settings, series),
        *(Step(label, "propensity", key=key) for key, label in (propensity.lacking if propensity else {}).items()),
    )
    terms |= propensity.read_at_first if propensity else {}
    terms |= {step.key: term for term, step in unreadable}
    cause = replace(terms["cause"], order=causes) if causes else terms.get("cause")
    if cause and "event" in terms and not endings:
        happened = as_event(terms["event"], terms["event"].sql, dialect).sql
        cause = replace(cause, sql=f"(case when {happened} = 1 then {cause.sql} end)")
    return Cohort(
        name,
        settings,
        place,
        binder,
        terms,
        values,
        steps,
        cause,
        noise,
        linkage=linkage,
        propensity=propensity,
        varying=varying,
        series=series,
        attrition_by=attrition_by,
    )


def _read(key: str, term: Term, settings: CohortSettings, dialect: Dialect) -> Value:
    cell = f"raw_{key}"
    if key in ("start", "end", "close", "birth") or (key == "entry" and settings.form == "dates"):
        day = as_day(term, cell, dialect)
        if key == "end" and settings.close and day.infinite:
            return replace(day, sql=f"case when not ({day.infinite}) then {day.sql} end")
        return day
    if key in ("time", "entry", "left", "right") and term.column and term.column.is_duration:
        return as_duration(term, cell, settings.days_per_unit)
    if key in ("left", "right"):
        return as_bound(term, cell, dialect, is_left=key == "left")
    if key in ("cause", "id", "cluster"):
        term.note_use_as_codes()
        is_text = term.type == ColumnType.TEXT and not term.bands
        return Value(cell, f"coalesce({cell}, '') = ''" if is_text else f"{cell} is null")
    return as_event(term, cell, dialect) if key == "event" else as_number(term, cell, dialect)


def _invalid_rows(
    settings: CohortSettings, terms: Mapping[str, Term], values: Mapping[str, Value], dialect: Dialect
) -> Iterator[Step]:
    """Conditions over `raw_<key>` and `read_<key>`. Each may assume that those before it did not hold."""

    def invalid(key: str, fault: str, condition: str = "", later: tuple[str, str] | None = None) -> Step:
        return Step(phrase(fault, what=names.CohortKey(key, terms[key].name)), "invalid", condition, key, later)

    is_open = f"coalesce({values['event'].sql} = 0 and read_close is not null, false)" if settings.close else ""
    for key, value in values.items():
        if key == "end" and settings.close:
            yield invalid(key, names.MISSING, f"{value.missing} and not {is_open}")
        elif key not in MAY_BE_MISSING:
            yield invalid(key, names.MISSING, value.missing)
        if value.unreadable:
            present = f"not {value.missing} and " if key in (*MAY_BE_MISSING, "end") else ""
            yield invalid(key, names.UNREADABLE, present + value.unreadable)
        if key in NEVER_NEGATIVE:
            # A time of 0 that comes from a subtraction may fall just below it.
            lowest = literal(-TIME_NOISE, dialect) if key == "time" and not value.whole else "0"
            yield invalid(key, names.NEGATIVE, f"read_{key} < {lowest}")
        if value.infinite:
            allowed = ""
            if key == "end" and settings.close:  # 'infinity' is a usual way to write "still followed"
                allowed = f" and not ({is_open} and cast(raw_end as date) > date '1970-01-01')"
            yield invalid(key, names.INFINITE, value.infinite + allowed)
        if key in WEIGHTS:
            yield invalid(key, names.TOO_LARGE, f"read_{key} > {limits.WEIGHT}")
        if key == "sampling_weight":
            least, most = (literal(limit, dialect) for limit in (1 / limits.SAMPLING_WEIGHT, limits.SAMPLING_WEIGHT))
            yield invalid(key, names.ZERO, f"read_{key} < {least}")
            yield invalid(key, names.TOO_LARGE, f"read_{key} > {most}")

    if settings.form == "intervals":
        yield invalid("left", names.BOTH_MISSING, "read_left is null and read_right is null")
        yield invalid("left", names.AFTER_ITS_END, later=("read_left", "read_right"))
        if settings.entry:
            yield invalid("entry", names.AFTER_EVENT, later=("read_entry", "coalesce(read_right, read_left)"))
    elif settings.form == "dates":
        yield invalid("end", names.BEFORE_START, "read_end < read_start")
        if settings.entry:
            yield invalid("entry", names.AFTER_END, "read_entry > read_end")
    elif settings.entry:
        yield invalid("entry", names.AFTER_TIME, later=("read_entry", "read_time"))
    if settings.birth:
        yield invalid("birth", names.AFTER_START, "read_birth > read_start")
    if settings.cause:
        happened = "read_events > 0" if settings.form == "tallies" else "read_event = 1"
        yield invalid("cause", names.MISSING_FOR_EVENT, f"{happened} and {values['cause'].missing}")


def _later_steps(settings: CohortSettings, series: Series | None) -> Iterator[Step]:
    if settings.entry:
        yield Step(names.NEVER_AT_RISK, "entry")
    if settings.close:
        yield Step(names.AFTER_CLOSE, "close")
    if settings.landmark:
        unit = (settings.time_unit or "").removesuffix("s" if settings.landmark == 1 else "")
        landmark = f"{settings.landmark:.15g} {unit}".strip()
        yield Step(phrase(names.LANDMARK, landmark=landmark), "landmark")
    if settings.window:
        yield Step(phrase(names.WINDOW, first=settings.window[0], last=settings.window[1]), "window")
    if series:
        yield Step(names.IN_NO_PERIOD, "series")
    if settings.entry or settings.window or (series and series.enters_late):
        if settings.max_time:
            yield Step(phrase(names.MAX_TIME, max_time=format(settings.max_time, ".15g")), "max_time")
        if settings.resolution:
            yield Step(phrase(names.RESOLUTION, resolution=format(settings.resolution, ".15g")), "resolution")
