"""Apply the reliability and disclosure rules to an analysis's tables."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace

import polars as pl

from riskset.config.model import DisclosureSettings, ReliabilitySettings
from riskset.errors import Error, listing
from riskset.frozen import frozen
from riskset.language import phrase
from riskset.release.claims import Tally
from riskset.release.draft import BASIS, Draft
from riskset.release.ledger import Ledger
from riskset.release.protection import protect_exact, protect_rounded
from riskset.release.rounding import round_count, round_number
from riskset.release.shape import as_table
from riskset.release.thresholds import Threshold
from riskset.results import Notice, Table
from riskset.results.notes import BETWEEN, coded
from riskset.results.roles import Count, Estimate, Role
from riskset.results.table import Pieces


@frozen
class ReleaseRules:
    reliability: ReliabilitySettings | None = None
    disclosure: DisclosureSettings | None = None
    whole_counts: bool = True
    ledger: Ledger | None = None  # under disclosure control, the cells of exact events that may be published


@frozen
class GroupFacts:
    """A row for each group: its `by` values, and `n` and `events` both exact and as curves saw them."""

    labels: pl.DataFrame
    exact: pl.DataFrame | None = None
    rounded: Callable[[], pl.DataFrame] | None = None  # on demand, as rounding a model's records is slow and of no use
    tally: Tally | None = None  # under disclosure control


def release_table(path: str, draft: Draft, groups: GroupFacts, rules: ReleaseRules) -> Table:
    if long := draft.long:
        assert not rules.disclosure

        def released(frame: pl.DataFrame) -> Table:
            return release_table(path, replace(draft, frame=frame, long=None), groups, rules)

        pieces = Pieces(long.rows, lambda: (released(piece).frame for piece in long.read()))
        return replace(released(draft.frame), long=pieces)
    _refuse_undeclared(path, draft)
    frame, counts = _without_nan(draft.frame), draft.columns_of(Count)
    if "note" not in frame:
        frame = frame.with_columns(note=pl.lit(None, dtype=pl.String))
    # A rule that looked at exact counts would reveal something of them through a rounded curve's gaps.
    totals = groups.rounded() if draft.from_rounded and groups.rounded else groups.exact
    if rules.disclosure:
        basis = [name for name in BASIS if name in frame and name != "basis_se"]
        frame = frame.with_columns(round_count(pl.col(name), rules.disclosure.round_to) for name in (*counts, *basis))
    if totals is not None and draft.roles_of(Estimate) and rules.reliability:
        # So does one that says "fewer than 10" beside a count that is rounded to 10.
        seen = [round_count(pl.col("n", "events"), rules.disclosure.round_to)] if rules.disclosure else []
        frame = _judge(frame, draft, totals.with_columns(seen), rules.reliability)
    if rules.disclosure and totals is not None:
        if draft.from_rounded:
            frame = protect_rounded(frame, draft)
        else:
            assert groups.tally and rules.ledger
            rests_on = _people(draft, totals) if draft.of_people else _basis(frame, totals, "basis_events", "events")
            frame = protect_exact(frame, draft, rests_on, groups.tally, rules.ledger, Threshold.of(rules.disclosure))
    elif rules.whole_counts and not rules.disclosure:
        frame = frame.with_columns(pl.col(counts).round().cast(pl.Int64))
    return as_table(replace(draft, frame=frame), groups.labels)


def release_notice(notice: Notice, disclosure: DisclosureSettings | None) -> Notice:
    if disclosure is None:
        return notice
    if notice.people is None:
        return replace(notice, detail=None)
    people = round_number(notice.people, disclosure.round_to)
    if people == 0:
        rows = phrase("fewer than {least} rows", least=disclosure.round_to)
        few = rows if notice.counts_rows else phrase("fewer than {least} people", least=disclosure.round_to)
        return replace(notice, people=None, detail=few)
    return replace(notice, people=people, detail=None)


def _refuse_undeclared(path: str, draft: Draft) -> None:
    declared = [*draft.columns_of(Role), "group", "note", *BASIS]
    if wrong := [name for name in draft.frame.columns if declared.count(name) != 1]:
        raise Error(
            f"no rule can judge a column that has no role, or several: {listing(wrong, 20)}.",
            "The kind must declare each column of its `Draft` once, as a Key, Count, Estimate, Sum or Context.",
            place=f"table {path}",
        )


def _without_nan(frame: pl.DataFrame) -> pl.DataFrame:
    # One such value spoils a sum, which is four times as quick as a look at each.
    spoiled = [column.name for column in frame if column.dtype.is_float() and not math.isfinite(column.sum())]
    return frame.with_columns(pl.when(pl.col(name).is_finite()).then(name) for name in spoiled)


def _basis(frame: pl.DataFrame, totals: pl.DataFrame, own: str, of_group: str) -> pl.Expr:
    if own in frame:
        return pl.col(own)
    return pl.lit(totals[of_group]).gather(pl.col("group")) if "group" in frame else pl.lit(totals[of_group].sum())


def _people(draft: Draft, totals: pl.DataFrame) -> pl.Expr:
    return _basis(draft.frame, totals, "basis_people" if "basis_people" in draft.frame else "n", "n")


def _breaches(draft: Draft, totals: pl.DataFrame, rule: ReliabilitySettings) -> Iterator[tuple[pl.Expr, str]]:
    """For each rule: the rows that break it, and their note."""
    frame = draft.frame
    if (least := rule.min_patients) is not None:
        note = coded("min_patients", "fewer than {least:,.12g} patients", least=least)
        yield _basis(frame, totals, "basis_people", "n") < least, note
    if (least := rule.min_events) is not None:
        note = coded("min_events", "fewer than {least:,.12g} events", least=least)
        yield _basis(frame, totals, "basis_events", "events") < least, note
    at_risk = next((name for name in ("basis_at_risk", "at_risk") if name in frame), None)
    if (least := rule.min_at_risk) is not None and at_risk:
        yield pl.col(at_risk) < least, coded("min_at_risk", "fewer than {least:,.12g} at risk", least=least)
    errors = (estimate.se for estimate in draft.roles_of(Estimate) if estimate.scale == "probability")
    se = next((name for name in ("basis_se", *errors) if name and name in frame), None)
    if (most := rule.max_se) is not None and se:
        yield pl.col(se) > most, coded("max_se", "the standard error is above {most:g}", most=most)


def _judge(frame: pl.DataFrame, draft: Draft, totals: pl.DataFrame, rule: ReliabilitySettings) -> pl.DataFrame:
    estimates = draft.columns_of(Estimate)
    # A row that has no estimate keeps the note that says why.
    estimated = pl.any_horizontal(pl.col(estimates).is_not_null())
    notes = [pl.when(estimated & rows).then(pl.lit(note)) for rows, note in _breaches(draft, totals, rule)]
    if rule.action == "flag":
        return frame.with_columns(
            note=pl.concat_str(*notes, "note", separator=BETWEEN, ignore_nulls=True).replace("", None)
        )
    # The first rule is enough for a withheld row; what else could be said of it might tell of the estimate.
    reason = pl.coalesce(*notes, pl.lit(None, pl.String))
    return frame.with_columns(
        *(pl.when(reason.is_null()).then(name).alias(name) for name in estimates), note=pl.coalesce(reason, "note")
    )
