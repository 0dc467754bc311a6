"""The ways a run can fail, each with its exit status."""

import difflib
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager


class Error(Exception):
    """riskset could not do what was asked. The message names the place, what was found and what to do."""

    exit_status = 1

    def __init__(self, found: str, remedy: str = "", *, place: object = None) -> None:
        self.found = found
        self.remedy = remedy
        self.place = None if place is None else str(place)
        opening = f"{self.place}: {found}" if self.place else found
        super().__init__(f"{opening}\n  {remedy}" if remedy else opening)


class EnvironmentFailure(Error):
    """The disk, a database or a missing library failed."""

    exit_status = 1


class InputError(Error):
    """The command, the config or the data is wrong."""

    exit_status = 2


class QueryError(InputError):
    """An engine refused a statement, or a value that it met while running it."""


class CheckFailed(Error):
    """An `expect`, `diff` or `verify` check did not hold."""

    exit_status = 3


@contextmanager
def collecting(errors: list[InputError]) -> Iterator[None]:
    """Keep what is wrong in a block for `raise_together`. An engine's refusal is not kept, but stops the run."""
    try:
        yield
    except QueryError:
        raise
    except InputError as error:
        errors.append(error)


def raise_together(errors: Iterable[Error]) -> None:
    """Report every problem at once, so that one round of edits can fix them all."""
    distinct = list({str(error): error for error in errors}.values())
    if len(distinct) == 1:
        raise distinct[0]
    if distinct:
        raise InputError("\n".join([f"{len(distinct)} problems:", *map(str, distinct)]))


def check_known(name: str, known: Collection[str], what: str, place: object, plural: str = "") -> None:
    if name not in known:
        raise not_known(name, known, what, place, plural)


def not_known(name: str, known: Iterable[str], what: str, place: object, plural: str = "") -> InputError:
    return InputError(f"there is no {what} '{name}'.", suggest(name, known, plural or f"{what}s"), place=place)


def suggest(name: str, known: Iterable[str], what: str) -> str:
    """A remedy for a name that is not known: the nearest one, or else the choices."""
    by_folded = {choice.casefold(): choice for choice in known}
    nearest = difflib.get_close_matches(name[:200].casefold(), by_folded, n=1)
    if nearest:
        return f"Did you mean '{by_folded[nearest[0]]}'?"
    return f"The {what} are: {listing(by_folded.values(), 30)}." if by_folded else f"There are no {what}."


def listing(values: Iterable[object], most: int = 5) -> str:
    texts = [str(value) for value in values]
    rest = f" and {len(texts) - most:,} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + rest
