"""Seeded fuzzing of the text reader. RISKSET_FUZZ_ROUNDS makes it longer."""

import csv
import io
import os
import random
from contextlib import suppress
from datetime import date, timedelta

import pytest

from riskset.errors import InputError
from riskset.statements.quoting import identifier

ROUNDS = range(int(os.environ.get("RISKSET_FUZZ_ROUNDS", "40")))
WORDS = ["a", "b c", "x,y", "x;y", 'say "no"', "two\nlines", "é", "#1", "it's", "a\\b", "tab\there", "a|b"]
PIECES = [
    *(bytes([byte]) for byte in b',;\t|"\n\r \0\x01\x1a.-/0\xff\xc3'),
    *(b"\r\n", b'""', b'  "', b"\xef\xbb\xbf", b"\xff\xfe", b"sep=", b"NA", b"1e999", b"Total", b"\x1f\x8b", b"9" * 30),
]


def saved_table(rng):
    """Random people, and the bytes that Python's csv module makes of them in a random style."""
    delimiter = rng.choice(",;\t|")
    mark = rng.choice(".,")
    day_format = rng.choice(["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d%b%Y", "%Y-%m-%d 10:30:00"])
    people = [(1, 0.5, date(2010, 1, 31), "a")] + [
        (
            rng.randrange(9999),
            rng.randrange(9999) / 8,
            date(1950, 1, 1) + timedelta(rng.randrange(20000)),
            rng.choice(WORDS),
        )
        for _ in range(rng.randrange(12))
    ]
    rng.shuffle(people)
    rows = [["id", "time", "seen", "note"]]
    rows += [[id_, str(time).replace(".", mark), day.strftime(day_format), note] for id_, time, day, note in people]
    if rng.random() < 0.3:
        rows = [[rng.choice(["Title", "A title, long", "Made 2020-01-31"])], *[[]] * rng.randrange(3), *rows]
    if rng.random() < 0.3:
        rows.insert(rng.randrange(len(rows) + 1), rng.choice([[], [""] * 4]))
    text = io.StringIO(newline="")
    style = {
        "lineterminator": rng.choice(["\n", "\r\n", "\r"]),
        "quoting": rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    }
    if style["lineterminator"] == "\r":
        style["quoting"] = csv.QUOTE_ALL  # the writer would leave a line feed in a cell unquoted
    csv.writer(text, delimiter=delimiter, **style).writerows(rows)
    return people, text.getvalue().encode(rng.choice(["utf-8", "utf-8", "utf-8-sig", "cp1252", "utf-16"]))


@pytest.mark.parametrize("seed", ROUNDS)
def test_a_table_comes_back_as_it_was_saved(open_text, seed):
    people, content = saved_table(random.Random(seed))
    assert open_text(content).frame.rows() == people


@pytest.mark.parametrize("seed", ROUNDS)
def test_a_damaged_file_is_read_or_refused(open_text, seed):
    rng = random.Random(seed)
    content = bytearray(saved_table(rng)[1])
    for _ in range(rng.choice([1, 1, 2, 5, 40])):
        at = rng.randrange(len(content) + 1)
        content[at : at + rng.choice([0, 0, 1, 10])] = rng.choice([b"", *PIECES])
    opened = None
    with suppress(InputError):
        opened = open_text(bytes(content))
    if opened:
        # Once a file has been accepted, nothing in it may fail a statement.
        assert opened.frame.height <= len(content.splitlines())
        for column in opened.relation.columns:
            if column.reading:
                opened.relation.engine.fetch(
                    f"select {column.reading.value(identifier(column.name))} from ({opened.relation.sql})"
                )
