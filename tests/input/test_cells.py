"""How cells become numbers, dates and text. The expected values are what a person reads."""

from datetime import date

import pytest

from riskset.errors import InputError


@pytest.fixture
def column(open_text):
    """Opens a file whose column x has these cells."""

    def open_(*cells, delimiter=",", beside=None, **options):
        rows = zip(["x", *cells], ["other", *(beside or ["a"] * len(cells))], strict=True)
        return open_text("".join(f'"{x}"{delimiter}"{other}"\n' for x, other in rows), wanted={"x"}, **options)

    return open_


@pytest.mark.parametrize(
    ("delimiter", "cells", "values"),
    [
        (",", ["1", "-2", "+3", " 4 ", "0"], [1, -2, 3, 4, 0]),
        (",", ["12.0", "1E+02", "１２", "−3"], [12, 100, 12, -3]),
        (",", ["123456789012345678", "1"], [123456789012345678, 1]),
        (",", ["123456789012345678", "1.0"], [123456789012345678, 1]),
        (",", ["1", "", "NA", "n/a", "NULL", "."], [1, None, None, None, None, None]),
        (",", ["1", "2.5", ".5", "1e-3"], [1.0, 2.5, 0.5, 0.001]),
        (",", ["1.125", "3"], [1.125, 3.0]),
        (",", ["1,200.5", "1,200", "1,200,300"], [1200.5, 1200.0, 1200300.0]),
        (",", ["1,200", "850"], [1200, 850]),
        (",", ["1,5", "2,125"], [1.5, 2.125]),
        (";", ["1,5", "1.200,5", "1.200"], [1.5, 1200.5, 1200.0]),
        (";", ["1,125", "2"], [1.125, 2.0]),
        (";", ["1.5", "1.125"], [1.5, 1.125]),
        (";", ["1 200", "1'200", "1\xa0200,5"], [1200.0, 1200.0, 1200.5]),
        (";", ["1.200.300", "1.200"], [1200300, 1200]),
        ("\t", ["0.125", "1.200"], [0.125, 1.2]),
    ],
)
def test_numbers(column, delimiter, cells, values):
    read = column(*cells, delimiter=delimiter).table["x"]
    assert [(value, type(value)) for value in read] == [(value, type(value)) for value in values]


@pytest.mark.parametrize(
    ("delimiter", "cells", "beside"),
    [
        (";", ["1.200", "850"], None),
        (";", ["1,200", "850"], None),
        ("\t", ["1.200", "2.125"], None),
        (",", ["1.200", "850"], None),
        (",", ["1,125", "2"], None),
        (",", ["1.125", "2"], ["1,2", "3,4"]),
        (";", ["1.5", "2,5", "1,200"], None),
    ],
)
def test_numbers_with_two_readings_are_refused(column, delimiter, cells, beside):
    assert "`decimal:" in str(column(*cells, delimiter=delimiter, beside=beside).column("x").refusal)


def test_the_decimal_mark_comes_from_another_column_or_from_the_key(column):
    assert column("1.200", "850", delimiter=";", beside=["1,5", "2"]).table["x"] == [1200, 850]
    assert column("1.200", "850", delimiter="\t", beside=["1.5", "2"]).table["x"] == [1.2, 850]
    assert column("1.200", "850", delimiter=";", decimal=",").table["x"] == [1200, 850]
    assert column("1.200", "850", delimiter=";", decimal=".").table["x"] == [1.2, 850]
    assert column("1.5", "2,5", decimal=",").readings("x") == [None, 2.5]


@pytest.mark.parametrize("cells", [["007", "7", "07"], ["12345678901234567890", "12345678901234567891"], ["NA", "EU"]])
def test_codes_stay_as_written(column, cells):
    assert column(*cells).table["x"] == cells


def test_zero_padded_numbers_can_still_serve_as_times(column):
    assert column("007", "120", "NA").readings("x") == [7, 120, "missing"]


@pytest.mark.parametrize("stray", ["unknown", "NaN", "inf", "1_000", "0x10", ">5", "-", "1,2,3", "#DIV/0!"])
def test_a_stray_word_is_unreadable_and_is_named(column, stray):
    opened = column("1.5", stray, "NA", "3")
    assert opened.readings("x") == [1.5, None, "missing", 3]
    assert opened.column("x").reading.strays == f"'{stray}' in row 2"


def test_the_missing_key_adds_words_and_numbers(column):
    assert column("1", "9999", "9999.0", "?", "NA", missing=["9999", "?"]).table["x"] == [1, None, None, None, None]
    assert column("a", "?", "NA", missing="?").table["x"] == ["a", None, "NA"]
    assert column("2010-01-31", "9999-12-31", missing="9999-12-31").table["x"] == [date(2010, 1, 31), None]


def test_an_empty_column_can_stand_for_dates_or_numbers(column):
    relation = column("", "NA").relation
    sql = f"select coalesce(x, date '2010-01-02'), x > 5 from ({relation.sql})"
    assert relation.engine.fetch(sql).row(1) == (date(2010, 1, 2), None)


def test_events_as_words(column):
    assert column("TRUE", "false", "NA").table["x"] == [True, False, None]
    assert column(" Yes", "no", "NA", "1").table["x"] == ["Yes", "no", None, "1"]


@pytest.mark.parametrize(
    "cells",
    [
        ["2010-03-31", "2011-01-02"],
        ["2010/3/31", "2011.01.02"],
        ["20100331", "20110102"],
        ["31/03/2010", "02/01/2011"],
        ["31.3.2010", "2. 1. 2011"],
        ["3/31/2010", "1/2/2011"],
        ["03-31-2010", "2011-01-02"],
        ["31MAR2010", "02jan2011"],
        ["31-Mar-2010", "2 January 2011"],
        ["March 31st, 2010", "Jan. 2, 2011"],
        ["31. März 2010", "2 de enero de 2011"],
        ["2010-Mar-31", "2 janv. 2011"],
        ["2010-03-31 23:59:59.5", "2011-01-02T00:30:00+02:00"],
        ["3/31/2010 11:30 PM", "1/2/2011 0:00"],
        ["31MAR2010:23:30:00", "02JAN2011:00:00:00"],
    ],
    ids=lambda cells: cells[0],
)
def test_dates(column, cells):
    assert column(*cells, "NA").table["x"] == [date(2010, 3, 31), date(2011, 1, 2), None]


def test_the_order_of_dates_comes_from_another_column_or_from_the_key(column):
    assert column("01/02/2010", beside=["13/02/2010"]).table["x"] == [date(2010, 2, 1)]
    assert column("01/02/2010", beside=["02/13/2010"]).table["x"] == [date(2010, 1, 2)]
    assert column("01/02/2010 10:30", date_format="%m/%d/%Y").table["x"] == [date(2010, 1, 2)]
    assert column("01.02.2010", date_format="DD/MM/YYYY").table["x"] == [date(2010, 2, 1)]
    assert column("1022010", "31122010", date_format="%d%m%Y").table["x"] == [date(2010, 2, 1), date(2010, 12, 31)]
    assert column("1011", "10110", "5", date_format="%d%m%y").table["x"] == [1011, 10110, 5]
    assert column("01/01/2010", "2/02/2010").table["x"] == [date(2010, 1, 1), date(2010, 2, 2)]


@pytest.mark.parametrize(
    "cells", [["01/02/2010", "03/04/2010"], ["13/02/2010", "02/13/2010"], ["31/01/10"], ["31JAN10"], ["1.2.2010"]]
)
def test_dates_with_two_readings_are_refused(column, cells):
    assert "`date_format:" in str(column(*cells).column("x").refusal)


def test_two_digit_years_are_not_put_in_the_future(column):
    opened = column("31/01/67", "01/02/05", date_format="%d/%m/%y")
    assert opened.table["x"] == [date(1967, 1, 31), date(2005, 2, 1)]
    assert [notice.code for notice in opened.relation.notices] == ["two_digit_years"]


@pytest.mark.parametrize("stray", ["31/02/2010", "alive", "31/01/10", "0000-00-00", "2010", "epoch", "5 Foo 2010"])
def test_a_stray_among_dates_is_unreadable(column, stray):
    assert column("31/01/2010", stray, "01/02/2010").readings("x") == [date(2010, 1, 31), None, date(2010, 2, 1)]


@pytest.mark.parametrize("pattern", ["%d/%m", "%d/%m/%Y %Q", "%d/%m/%Y%", "soon", "%D/%m/%Y"])
def test_a_date_format_must_give_a_whole_date(column, pattern):
    with pytest.raises(InputError, match="not a format"):
        column("01/02/2010", date_format=pattern)


def test_columns_that_the_config_does_not_use_are_not_judged(column):
    assert column("1", beside=["01/02/2010"]).column("other").refusal is None
