"""`frozen` against the standard library's own frozen dataclass."""

from dataclasses import FrozenInstanceError, dataclass, field, replace
from itertools import product

import pytest

from riskset.frozen import frozen


def made_with(decorator):
    @decorator
    class Point:
        x: int
        y: int = 0
        label: str = field(default="", compare=False, repr=False)

    @decorator
    class Heavy(Point):
        weight: float = 1.0

    return [Point(1), Point(1, 0, "same"), Point(1, 2), replace(Point(1, 2), y=0), Heavy(1), Heavy(1, weight=2)]


def test_records_compare_hash_and_print_alike():
    own, standard = made_with(frozen), made_with(dataclass(frozen=True))
    assert [one == other for one, other in product(own, own)] == [a == b for a, b in product(standard, standard)]
    assert [(hash(each), repr(each)) for each in own] == [(hash(each), repr(each)) for each in standard]


def test_a_field_can_be_neither_set_nor_deleted():
    point = made_with(frozen)[0]
    with pytest.raises(FrozenInstanceError):
        point.y = 3
    with pytest.raises(FrozenInstanceError):
        del point.x
