"""Keep an expression from treating as text what its author takes for dates, numbers or missing values.

One stray word makes a column text. SQL would then compare its dates letter by letter, and count NA as a value.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass

from sqlglot import exp

from riskset.config.place import Place
from riskset.errors import InputError
from riskset.language import Phrase, joined, phrase, phrase_list
from riskset.results import Notice
from riskset.sources.cells.census import OTHER_MARKERS, quoted
from riskset.sources.cells.dates import DATES, holds_dates
from riskset.sources.cells.numbers import NUMBERS
from riskset.sources.probe import BLANKS, Probe
from riskset.sources.relation import Column, Reading
from riskset.statements.names import fold
from riskset.statements.types import ColumnType

COMPARISONS = (exp.LT, exp.LTE, exp.GT, exp.GTE, exp.Between)
EXTREMES = (exp.Least, exp.Greatest, exp.Min, exp.Max, exp.Ordered)
EQUALITIES = (exp.EQ, exp.NEQ, exp.NullSafeEQ, exp.NullSafeNEQ, exp.In)
PASS_THROUGH = (exp.Paren, exp.Coalesce, exp.Nullif, exp.Trim, exp.Case, exp.If)
ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d([T ].*)?")
OTHER_DATE = re.compile(r"\d\d?\W\d\d?\W\d{2,4}|\d\d?\W?[^\W\d]{3,}\W?\d{2,4}")
WHOLE_NUMBER = re.compile(r"(-?\d+)(?:[.,]00?)?")
LIST_THEM = phrase("Correct the data, or list such words under the source's `missing`.")


def reviewed(tree: exp.Expr, columns: Mapping[str, Column], place: Place, *, may_rewrite: bool = True) -> exp.Expr:
    """A copy that reads such columns as they were meant. What cannot be mended is refused or warned of.

    `columns` is by folded name. In a query, a name need not mean the source's column, so nothing is rewritten.
    """
    root = exp.Paren(this=tree.copy())
    for node in list(root.find_all(exp.Column)):
        if (column := columns.get(fold(node.name))) and column.probe:
            _Mention(node, column, column.probe, place, may_rewrite).review()
    copy: exp.Expr = root.this.pop()
    return copy


@dataclass
class _Mention:
    node: exp.Column
    column: Column
    probe: Probe
    place: Place
    may_rewrite: bool

    def __post_init__(self) -> None:
        self._user, self._others = _user_of(self.node, (exp.Paren,))
        self._final_user, self._final_others = _user_of(self.node, PASS_THROUGH)

    def review(self) -> None:
        user, reading = self._user, self.column.reading
        if self.column.type != ColumnType.TEXT:
            if isinstance(user, EQUALITIES) and any(each.is_number and not each.is_int for each in self._others):
                self.probe.used_as_codes = True
        elif isinstance(user, exp.Is) or (isinstance(user, EQUALITIES) and _texts(self._others) == [""]):
            self._null_test()
        elif isinstance(user, EQUALITIES) and (other := self._other_spelling()):
            message = phrase(
                "'{column}' is text, so a number that is compared with it misses its other spellings.",
                column=self.column.name,
            )
            self._warn("number_as_text", message, joined(quoted(other)))
        elif reading and user:
            self._with_reading(reading)
        elif isinstance(self._final_user, COMPARISONS + EXTREMES):
            self._stored_as_text()
        elif isinstance(user, exp.Coalesce) and self.node.arg_key == "this":
            self._null_test()

    def _null_test(self) -> None:
        reading, name = self.column.reading, self.column.name
        if reading and reading.has_strays:
            self._warn(
                "stray_is_present",
                phrase(
                    "'{column}' is mostly {kind}, and its other words count as present in a test for null. If they "
                    "mean that it is missing, list them under the source's `missing`.",
                    column=name,
                    kind=_kind(reading),
                ),
                reading.strays,
            )
        if reading and self.may_rewrite:
            self._replace(f"case when not {reading.is_missing(self._sql)} then {self._sql} end")
            return
        marker = exp.Upper(this=exp.Trim(this=self.node.copy())).isin(*BLANKS)
        # A large file is not read twice for words that its first rows lack. Meeting one makes the run start over.
        trusts_sample = self.probe.provisional and self.may_rewrite and not _markers(self.probe.first_values)
        if trusts_sample or (values := self.probe.blanks) is None:
            if self.may_rewrite:
                self._replace(f"case when {marker.sql('duckdb')} then error('a word for missing') else {self._sql} end")
            return
        if not (found := _markers(values)):
            return
        is_outcome = self.place.path[-1:] in (("event",), ("cause",))
        plain = [word for word in found if word.strip().upper() not in OTHER_MARKERS]
        # `<> ''` asks for empty text, and would be left undecided by a null.
        blank = "" if isinstance(self._user, EQUALITIES) else None
        if is_outcome and self.may_rewrite and plain and not {None, blank} & set(values):
            self.node.replace(exp.Case().when(self.node.isin(*plain), exp.convert(blank)).else_(self.node.copy()))
            message = phrase(
                "'{column}' has no missing cells, so `{key}` takes {words} as missing.",
                column=name,
                key=self.place.path[-1],
                words=_shown(plain),
            )
            self._warn("marker_taken_as_missing", message)
            found = [word for word in found if word not in plain]
        if found := [word for word in found if word or isinstance(self._user, exp.Is | exp.Coalesce)]:
            message = phrase(
                "In '{column}', a test for null counts {words} as a value. If that means missing, list it under the "
                "source's `missing`, or else remove it with `nullif`.",
                column=name,
                words=_shown(found),
            )
            self._warn("marker_is_present", message)

    def _with_reading(self, reading: Reading) -> None:
        user, name, texts = self._user, self.column.name, _texts(self._others)
        is_date = reading.type == ColumnType.DATE
        as_dates = is_date and self._meets_dates()
        compared = as_dates and isinstance(user, COMPARISONS + EQUALITIES)
        # Dates that sort as text stay usable, since a config may have left out their stray words with `where`.
        if compared and self.may_rewrite and (reading.sorts_as_text or not reading.has_strays):
            self._replace(reading.value(self._sql))
            if reading.has_strays:
                self._warn_of_strays(reading.strays)
        elif self.may_rewrite and isinstance(user, exp.TryCast) and _casts_to(user, reading):
            self._replace(reading.value(self._sql))
        elif (compared or self._is_misordered(is_date)) and self._refuses(reading):
            found = f"'{name}' is mostly {_kind(reading)}, but is read as text because it holds {reading.strays}"
            remedy = LIST_THEM if reading.has_strays else "Convert it with `try_cast` under the cohort's `columns`."
            remedy += f" If it is meant as text, give the source `types: {{{name}: text}}`."
            raise InputError(f"{found}. Text is compared letter by letter.", remedy, place=self.place)
        elif isinstance(self._final_user, COMPARISONS + EXTREMES):
            self._warn_of_order(_kind(reading))
        elif isinstance(user, EQUALITIES) and len(texts) == len(self._others) and not as_dates:
            return  # the stray word itself is being picked out
        elif is_date or (reading.has_strays and not reading.has_codes):
            message = phrase(
                "'{column}' is mostly {kind}, but an expression uses it as text.", column=name, kind=_kind(reading)
            )
            self._warn("used_as_text", joined(message, LIST_THEM if reading.has_strays else None), reading.strays)

    def _stored_as_text(self) -> None:
        """A column that no reader has typed, such as a warehouse's or a frame's, is being ordered."""
        texts = _texts(self._final_others)
        if self.column.is_plain_text or any(not text[:1].isdigit() for text in texts):
            return
        first = self.probe.first_values
        census = self.probe.census(first)
        if not (holds_dates(census) or (census.cells(DATES) and any(map(ISO_DATE.fullmatch, texts)))):
            if census.is_mostly(NUMBERS) and len({len(cell.split(".")[0]) for cell in [*first, *texts]}) > 1:
                self._warn_of_order(phrase("numbers"))
            return
        others = [cell for cell in self.probe.values or () if cell is not None and not ISO_DATE.fullmatch(cell)]
        if not others and not any(map(OTHER_DATE.fullmatch, texts)):
            return
        if not self._is_misordered(is_date=True):
            self._warn_of_order(phrase("dates"))
        elif (
            self.may_rewrite
            and isinstance(self._user, COMPARISONS)
            and self._meets_dates()
            and not self.probe.census(others).cells([*DATES, "compact"])
        ):
            self.node.replace(exp.TryCast(this=self.node.copy(), to=exp.DataType.build("date")))
            self._warn_of_strays(joined(quoted(others[-1])))
        else:
            name = self.column.name
            found = f"'{name}' holds dates as text, such as {quoted(first[0])}, which is ordered letter by letter."
            remedy = (
                "Store it as dates, or convert it by its format, as in "
                f"`try_strptime({name}, '%d/%m/%Y')` or with a warehouse's own function in the source's `query`. "
                "Write the dates that it is compared with as '2020-12-31'."
            )
            raise InputError(found, remedy, place=self.place)

    def _other_spelling(self) -> str | None:
        """A cell such as 2.0, in a column that is compared with '2'."""
        numbers = [text for text in _texts(self._others) if WHOLE_NUMBER.fullmatch(text)]
        if not numbers or self.column.is_plain_text or self.probe.engine.dialect != "duckdb":
            return None
        cells = self.probe.values if self.column.reading and not self.probe.provisional else self.probe.first_values
        meant = {re.split("[.,]", text)[0] for text in numbers}
        wholes = (whole for cell in cells or () if cell and (whole := WHOLE_NUMBER.fullmatch(cell)))
        return next((whole[0] for whole in wholes if whole[1] in meant and whole[0] not in numbers), None)

    @staticmethod
    def _refuses(reading: Reading) -> bool:
        """Codes, and strings of numbers with no stray word, may well be meant as text."""
        if reading.type == ColumnType.DATE and not reading.sorts_as_text:
            return True
        return reading.has_strays and not reading.has_codes

    def _meets_dates(self) -> bool:
        return all(ISO_DATE.fullmatch(each.name) if each.is_string else not each.is_number for each in self._others)

    def _is_misordered(self, is_date: bool) -> bool:
        """Comparing dates with a text such as '2016' is deliberate, and can be right."""
        texts = _texts(self._final_others)
        deliberate = is_date and any(not ISO_DATE.fullmatch(text) and not OTHER_DATE.fullmatch(text) for text in texts)
        return isinstance(self._final_user, COMPARISONS + EXTREMES) and not deliberate

    @property
    def _sql(self) -> str:
        return self.node.sql("duckdb")

    def _replace(self, sql: str) -> None:
        self.node.replace(exp.Paren(this=exp.Var(this=sql)))

    def _warn_of_strays(self, example: Phrase) -> None:
        message = phrase(
            "'{column}' is compared as dates. Its cells that are not dates count as missing there.",
            column=self.column.name,
        )
        self._warn("stray_is_missing", message, example)

    def _warn_of_order(self, kind: Phrase) -> None:
        message = phrase(
            "'{column}' is text that looks like {kind}, and is compared letter by letter: '9' > '10'.",
            column=self.column.name,
            kind=kind,
        )
        self._warn("ordered_as_text", message)

    def _warn(self, code: str, message: Phrase, detail: Phrase | None = None) -> None:
        self.probe.warnings.append(Notice(code, message, detail=detail))


def _user_of(node: exp.Expr, skipped: tuple[type[exp.Expr], ...]) -> tuple[exp.Expr | None, list[exp.Expr]]:
    """The operation that takes this value, if any does, and its other operands."""
    while isinstance(node.parent, skipped):
        node = node.parent
    if node.parent is None or isinstance(node.parent, exp.Alias | exp.Select | exp.Group):
        return None, []
    return node.parent, [each.unnest() for each in node.parent.iter_expressions() if each is not node]


def _texts(operands: list[exp.Expr]) -> list[str]:
    return [each.name for each in operands if each.is_string]


def _markers(values: list[str | None]) -> list[str]:
    return sorted({value for value in values if value is not None and value.strip().upper() in BLANKS})


def _shown(words: list[str]) -> Phrase:
    return phrase_list(dict.fromkeys(quoted(word) if word.strip() else phrase("empty text") for word in words))


def _casts_to(cast: exp.TryCast, reading: Reading) -> bool:
    types = exp.DataType.TEMPORAL_TYPES if reading.type == ColumnType.DATE else exp.DataType.NUMERIC_TYPES
    return cast.to.is_type(*types)


def _kind(reading: Reading) -> Phrase:
    return phrase("dates") if reading.type == ColumnType.DATE else phrase("numbers")
