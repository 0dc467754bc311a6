"""Read a table's `note` column, whose cells are `code: text`, several joined by `; `."""

import re

import polars as pl

from riskset.report import words

RULES = ("min_patients", "min_events", "min_at_risk", "max_se")
FLAG = "†"
NEXT_NOTE = re.compile(r"; (?=[a-z][a-z0-9]*(?:_[a-z0-9]+)*: )")
BY_A_RULE = rf"(?:^|; )(?:{'|'.join(RULES)}): "


def split(note: str | None) -> list[tuple[str, str]]:
    """Each note's code, and its text as a sentence."""
    parts = [part.partition(": ") for part in NEXT_NOTE.split(note)] if note else []
    return [(code, words.sentence(text or code.replace("_", " "))) for code, _, text in parts]


def codes(note: str | None) -> set[str]:
    return {code for code, _ in split(note)}


def fails_a_rule(note: str | None) -> bool:
    """A value that is present in such a row was kept under `action: flag`, and has to be marked."""
    return bool(note and re.search(BY_A_RULE, note))


def failing_a_rule() -> pl.Expr:
    return pl.col("note").cast(pl.String).str.contains(BY_A_RULE).fill_null(False)


def withheld(note: str | None) -> bool:
    return fails_a_rule(note) or "withheld" in codes(note)


def as_withheld(reason: str) -> str:
    return reason if "withheld" in reason.lower() else f"Withheld: {reason[0].lower()}{reason[1:]}"


def without(frame: pl.DataFrame, *unwanted: str) -> pl.DataFrame:
    """Drop the notes with these codes, which a table says in another way or which are about columns it leaves out."""

    def rest(note: str) -> str | None:
        return "; ".join(part for part in NEXT_NOTE.split(note) if part.partition(": ")[0] not in unwanted) or None

    distinct = frame["note"].cast(pl.String).drop_nulls().unique()
    return frame.with_columns(
        pl.col("note").cast(pl.String).replace(distinct, pl.Series(map(rest, distinct), dtype=pl.String))
    )


def adding(frame: pl.DataFrame, where: pl.Expr, note: str) -> pl.DataFrame:
    """A reason for an empty cell that the table's own notes leave to be inferred."""
    joined = pl.concat_str(pl.col("note"), pl.lit(note), separator="; ", ignore_nulls=True)
    return frame.with_columns(note=pl.when(where).then(joined).otherwise("note"))
