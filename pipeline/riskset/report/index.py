"""The page that lists the reports of a `for_each` run."""

from collections.abc import Collection, Sequence
from typing import Any

from riskset.report import templating
from riskset.results import Release


def render_index(whole: Release, entries: Sequence[tuple[Any, str, float]], formats: Collection[str]) -> str:
    """Each entry is a value of the `for_each` column, its folder, and its number of people."""
    return templating.fill("index.html", whole.report.templates, title=whole.title, entries=entries)
