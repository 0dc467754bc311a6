"""Apply the reliability and disclosure rules to an analysis's tables, and give them their published shape."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import polars as pl

from riskset.config.model import DisclosureSettings, ReliabilitySettings
from riskset.release.draft import Draft
from riskset.release.rounding import round_count, round_number
from riskset.results import Notice, Table

SIGNIFICANT_DIGITS = 3


@dataclass(frozen=True)
class Rules:
    reliability: ReliabilitySettings | None = None
    disclosure: DisclosureSettings | None = None
    whole_counts: bool = True


@dataclass(frozen=True)
class GroupFacts:
    """A row for each group: its `by` values, and `n` and `events` both exact and as curves saw them."""

    labels: pl.DataFrame
    exact: pl.DataFrame | None = None
    rounded: pl.DataFrame | None = None


def release_table(draft: Draft, groups: GroupFacts, rules: Rules) -> Table:
    frame = _without_nan(draft.frame)
    if "note" not in frame:
        frame = frame.with_columns(note=pl.lit(None, dtype=pl.String))
    if draft.estimates and groups.exact is not None:
        frame = _apply(frame, draft, list(_breaches(frame, draft, groups, rules)))
    if rules.disclosure and groups.exact is not None:
        if draft.exact:
            frame = _withhold_small(frame, draft, groups.exact, rules.disclosure.fewest_events)
        frame = _coarsen(frame, draft, rules.disclosure)
    elif rules.whole_counts:
        frame = frame.with_columns(pl.col(draft.counts).round().cast(pl.Int64))
    return _name_columns(frame, draft, groups.labels)


def release_notice(notice: Notice, disclosure: DisclosureSettings | None) -> Notice:
    if disclosure is None:
        return notice
    if notice.people is None:
        return replace(notice, detail="")
    people = round_number(notice.people, disclosure.round_to)
    if people == 0:
        return replace(notice, people=None, detail=f"fewer than {disclosure.round_to} people")
    return replace(notice, people=people, detail="")


def _without_nan(frame: pl.DataFrame) -> pl.DataFrame:
    spoiled = [column.name for column in frame if column.dtype.is_float() and not column.is_finite().all()]
    return frame.with_columns(pl.when(pl.col(name).is_finite()).then(name) for name in spoiled)


def _evidence(frame: pl.DataFrame, totals: pl.DataFrame, own: str, of_group: str) -> pl.Expr:
    if own in frame:
        return pl.col(own)
    return pl.lit(totals[of_group]).gather(pl.col("group")) if "group" in frame else pl.lit(totals[of_group].sum())


def _breaches(
    frame: pl.DataFrame, draft: Draft, groups: GroupFacts, rules: Rules
) -> Iterator[tuple[pl.Expr, str, bool]]:
    """For each rule: the rows that break it, their note, and whether their estimates are withheld."""
    # A rule that looked at exact counts would reveal something of them through a curve's gaps.
    totals = groups.exact if draft.exact else groups.rounded
    assert totals is not None
    evidence = partial(_evidence, frame, totals)

    if not (rule := rules.reliability):
        return
    withhold = rule.action == "withhold"
    if rule.min_patients is not None:
        note = f"min_patients: fewer than {rule.min_patients:,.12g} patients"
        yield evidence("_patients", "n") < rule.min_patients, note, withhold
    if rule.min_events is not None:
        note = f"min_events: fewer than {rule.min_events:,.12g} events"
        yield evidence("_events", "events") < rule.min_events, note, withhold
    at_risk = next((name for name in ("_at_risk", "at_risk") if name in frame), None)
    if rule.min_at_risk is not None and at_risk:
        yield pl.col(at_risk) < rule.min_at_risk, f"min_at_risk: fewer than {rule.min_at_risk:,.12g} at risk", withhold
    if rule.max_se is not None and draft.se:
        yield pl.col(draft.se) > rule.max_se, f"max_se: the standard error is above {rule.max_se:g}", withhold


def _apply(frame: pl.DataFrame, draft: Draft, breaches: list[tuple[pl.Expr, str, bool]]) -> pl.DataFrame:
    if not breaches:
        return frame
    # A row that has no estimate keeps the note that says why.
    estimated = pl.any_horizontal(pl.col(draft.estimates).is_not_null())
    broken = [(estimated & rows.fill_null(False), note, withhold) for rows, note, withhold in breaches]
    withheld = pl.any_horizontal(pl.lit(False), *(rows for rows, _, withhold in broken if withhold))
    # The first rule is enough for a withheld row; what else could be said of it might tell of the estimate.
    reason = pl.coalesce(pl.lit(None, pl.String), *(pl.when(rows).then(pl.lit(n)) for rows, n, hide in broken if hide))
    flags = [pl.when(rows).then(pl.lit(note)) for rows, note, withhold in broken if not withhold]
    flagged = pl.concat_str(*flags, pl.col("note"), separator="; ", ignore_nulls=True).replace("", None)
    return frame.with_columns(
        *(pl.when(~withheld).then(name).alias(name) for name in draft.estimates),
        note=pl.coalesce(reason, flagged),
    )


def _withhold_small(frame: pl.DataFrame, draft: Draft, totals: pl.DataFrame, least: float) -> pl.DataFrame:
    """Even a row without an estimate gets this note: its own, such as "no events", would tell of the few."""
    too_few = _evidence(frame, totals, "_events", "events").fill_null(0) < least
    return frame.with_columns(
        *(pl.when(~too_few).then(name) for name in (*draft.estimates, *draft.telling)),
        note=pl.when(too_few).then(pl.lit(f"withheld: it rests on fewer than {least:g} events")).otherwise("note"),
    )


def _coarsen(frame: pl.DataFrame, draft: Draft, disclosure: DisclosureSettings) -> pl.DataFrame:
    frame = frame.with_columns(round_count(pl.col(name), disclosure.round_to) for name in draft.counts)
    if not draft.exact:
        return frame
    kept = {*draft.keys, *draft.named_after}
    figures = [column.name for column in frame if column.dtype.is_float() and column.name not in kept]
    return frame.with_columns(pl.col(figures).round_sig_figs(SIGNIFICANT_DIGITS))


def _name_columns(frame: pl.DataFrame, draft: Draft, labels: pl.DataFrame) -> Table:
    own = [name for name in frame.columns if name not in ("group", "note") and not name.startswith("_")]
    taken = {name.casefold() for name in (*own, "note") if name not in draft.named_after}

    def free(name: str) -> str:
        while name.casefold() in taken:
            name = f"by_{name}"
        taken.add(name.casefold())
        return name

    by = {free(name): name for name in labels.columns} if "group" in frame else {}
    renamed = {name: free(origin) for name, origin in draft.named_after.items() if name in own}
    released = frame.select(
        *(pl.lit(labels[origin]).gather(pl.col("group")).alias(name) for name, origin in by.items()),
        *(
            (pl.col(name).cast(pl.String) if frame[name].dtype == pl.Enum else pl.col(name)).alias(
                renamed.get(name, name)
            )
            for name in own
        ),
        pl.col("note").cast(pl.String),
    )
    origins = by | {name: draft.named_after[column] for column, name in renamed.items()}
    origins |= draft.values_of
    keys = (*by, *(renamed.get(key, key) for key in draft.keys))
    return Table(released, keys, tuple(by), origins)
