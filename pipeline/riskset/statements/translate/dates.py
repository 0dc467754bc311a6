"""Dates and timestamps. A warehouse source has already put those with a zone into the engine's `time_zone`."""

import re

from sqlglot import exp

from riskset.statements.translate.writer import DATE, INTEGER, TEXT, TIMESTAMP, Translations, Typed, Writer

rules = Translations()

MONTHS = {"year": 12, "quarter": 3, "month": 1}
DAYS = {"week": 7, "day": 1}
FUNCTIONS = {
    exp.Year: "year",
    exp.Quarter: "quarter",
    exp.Month: "month",
    exp.Week: "week",
    exp.Day: "day",
    exp.DayOfMonth: "day",
    exp.DayOfWeek: "dow",
    exp.DayOfWeekIso: "isodow",
    exp.DayOfYear: "doy",
    exp.Hour: "hour",
    exp.Minute: "minute",
}
SYNONYMS = {"dayofweek": "dow", "dayofyear": "doy", "dayofmonth": "day", "dayofweekiso": "isodow"}
INTERVAL_FUNCTIONS = {f"to_{unit}s": unit for unit in MONTHS | DAYS}
IntervalSql = tuple[str, str]  # SQL of an interval's months and days


@rules.add(*FUNCTIONS, reads="this")
def _named_part(writer: Writer, node: exp.Func) -> Typed:
    return _part(writer, FUNCTIONS[type(node)], _moment(writer, node.this))


@rules.add(exp.Extract, "date_part", "datepart")
def _extract(writer: Writer, node: exp.Func) -> Typed:
    part, moment = (node.this, node.expression) if isinstance(node, exp.Extract) else writer.arguments(node, 2)
    return _part(writer, _unit(writer, part, *FUNCTIONS.values()), _moment(writer, moment))


@rules.add(exp.TimestampTrunc, exp.DateTrunc, reads="this unit")
def _truncate(writer: Writer, node: exp.Func) -> Typed:
    unit = _unit(writer, node.args["unit"], *MONTHS, *DAYS)
    return Typed(writer.functions.date_trunc(unit, writer.to(_moment(writer, node.this), TIMESTAMP)), TIMESTAMP)


@rules.add(exp.DateFromParts, reads="year month day", needs="year month day")
def _make_date(writer: Writer, node: exp.DateFromParts) -> Typed:
    parts = (f"cast({writer.of_type(node.args[key], INTEGER)} as integer)" for key in ("year", "month", "day"))
    return Typed(f"make_date({', '.join(parts)})", DATE)


@rules.add(exp.LastDay, reads="this")
def _last_day(writer: Writer, node: exp.LastDay) -> Typed:
    first = writer.functions.date_trunc("month", writer.to(_moment(writer, node.this), TIMESTAMP))
    return writer.cast(writer.functions.shift(first, "1", "-1"), DATE)


@rules.add(exp.CurrentDate, reads="")
def _today(writer: Writer, node: exp.CurrentDate) -> Typed:
    return Typed("current_date", DATE)


@rules.add(exp.DateDiff, reads="this expression unit", needs="unit")
def _boundaries_between(writer: Writer, node: exp.DateDiff) -> Typed:
    unit = _unit(writer, node.args["unit"], *MONTHS, *DAYS)
    start, end = _moment(writer, node.expression), _moment(writer, node.this)
    if unit in DAYS:
        return _in_units(writer, _days_between(writer, start, end), DAYS[unit])
    return _calendar_steps(writer, unit, start, end)


@rules.add("date_sub", "datesub")
def _whole_units_between(writer: Writer, node: exp.Anonymous) -> Typed:
    """As an age is counted: the units that can be added to the earlier moment without passing the later."""
    part, *moments = writer.arguments(node, 3)
    unit = _unit(writer, part, *MONTHS, *DAYS)
    start, end = (writer.to(_moment(writer, moment), TIMESTAMP) for moment in moments)

    def whole(early: Typed, late: Typed) -> str:
        steps = _days_between(writer, early, late) if unit in DAYS else _calendar_steps(writer, "month", early, late)
        reached = writer.functions.shift(early, *(("0", steps) if unit in DAYS else (steps, "0")))
        return f"({steps} - cast({reached} > {late} as integer))"

    signed = Typed(f"(case when {start} <= {end} then {whole(start, end)} else - {whole(end, start)} end)", INTEGER)
    return _in_units(writer, signed, (MONTHS | DAYS)[unit])


@rules.add(exp.DateAdd)
def _date_add(writer: Writer, node: exp.DateAdd) -> Typed:
    return writer.write(exp.Add(this=node.this.copy(), expression=node.expression.copy()))


def date_arithmetic(writer: Writer, node: exp.Binary) -> Typed | tuple[Typed, Typed]:
    """A sum or difference that involves a date. Of any other operation, its two operands."""
    adding, subtracting = isinstance(node, exp.Add), isinstance(node, exp.Sub)
    sides = [(node.this, node.expression)] if adding or subtracting else []
    sides += [(node.expression, node.this)] if adding else []
    for moment, other in sides:
        if span := _span(writer, other):
            months, days = (f"(- {part})" for part in span) if subtracting else span
            return Typed(writer.functions.shift(writer.to(_moment(writer, moment), TIMESTAMP), months, days), TIMESTAMP)
    left, right = writer.write(node.this), writer.write(node.expression)
    if adding and right.type == DATE:
        left, right = right, left
    if subtracting and DATE in (left.type, right.type) and {left.type, right.type} <= {DATE, TEXT}:
        return _days_between(writer, writer.to(right, DATE), writer.to(left, DATE))
    if left.type == DATE and right.type == INTEGER and (adding or subtracting):
        return Typed(writer.functions.add_days(left, right if adding else f"(- {right})"), DATE)
    if any(value.type and value.type.is_date for value in (left, right)):
        remedy = "For a length of time, write `date_diff('day', start, end)`; to move a date, add an interval."
        writer.refuse(f"on {left.type or 'null'} and {right.type or 'null'} values", remedy)
    return left, right


def _span(writer: Writer, node: exp.Expr) -> IntervalSql | None:
    node = node.unnest()
    if isinstance(node, exp.Mul):
        for interval, factor in ((node.this, node.expression), (node.expression, node.this)):
            if span := _span(writer, interval):
                times = _count(writer, factor)
                return f"({span[0]} * {times})", f"({span[1]} * {times})"
        return None
    if isinstance(node, exp.ToDays):
        amounts = [(_count(writer, node.this), "day")]
    elif isinstance(node, exp.Anonymous) and node.name.lower() in INTERVAL_FUNCTIONS:
        amounts = [(_count(writer, writer.arguments(node, 1)[0]), INTERVAL_FUNCTIONS[node.name.lower()])]
    elif not isinstance(node, exp.Interval):
        return None
    elif node.this.is_string:
        text = f"{node.this.name} {node.text('unit')}".lower()
        piece = r"\s*(-?[0-9]{1,9})\s*(year|quarter|month|week|day)s?\s*"
        if not re.fullmatch(f"({piece})+", text):
            writer.refuse(node=node)
        amounts = [(f"({count})", unit) for count, unit in re.findall(piece, text)]
    else:
        amounts = [(_count(writer, node.this), _unit(writer, node.args.get("unit") or exp.Null(), *MONTHS, *DAYS))]
    months, days = (
        " + ".join(f"{count} * {sizes[unit]}" for count, unit in amounts if unit in sizes) or "0"
        for sizes in (MONTHS, DAYS)
    )
    return f"({months})", f"({days})"


def _count(writer: Writer, node: exp.Expr) -> str:
    value = writer.write(node)
    if value.type not in (INTEGER, None):
        writer.refuse(f"with an interval of {value.type} length", "Cast the length to an integer.")
    return writer.cast(value, INTEGER).text


def _unit(writer: Writer, node: exp.Expr, *known: str) -> str:
    name = node.name.lower() if isinstance(node, exp.Var | exp.Literal) else ""
    name = SYNONYMS.get(name, name).removesuffix("s")
    if name not in known:
        writer.refuse("with this unit", f"The units that translate are: {', '.join(dict.fromkeys(known))}.")
    return name


def _moment(writer: Writer, node: exp.Expr) -> Typed:
    value = writer.write(node)
    if value.type and value.type.is_date:
        return value
    return writer.to(value, TIMESTAMP if isinstance(value.constant, str) else DATE)


def _part(writer: Writer, part: str, moment: Typed) -> Typed:
    return Typed(writer.functions.date_part(part, writer.to(moment, TIMESTAMP)), INTEGER)


def _days_between(writer: Writer, start: Typed, end: Typed) -> Typed:
    first, last = (
        writer.spell.day_number(each if each.type == DATE else writer.cast(each, DATE)) for each in (start, end)
    )
    return Typed(f"({last} - {first})", INTEGER)


def _calendar_steps(writer: Writer, unit: str, start: Typed, end: Typed) -> Typed:
    def steps(part: str) -> str:
        return f"({_part(writer, part, end)} - {_part(writer, part, start)})"

    return Typed(
        steps(unit) if unit == "year" else f"({steps('year')} * {12 // MONTHS[unit]} + {steps(unit)})", INTEGER
    )


def _in_units(writer: Writer, count: Typed, size: int) -> Typed:
    return count if size == 1 else Typed(writer.functions.quotient(count, size), INTEGER)
