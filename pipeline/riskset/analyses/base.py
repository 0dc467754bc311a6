"""What a kind of analysis declares."""

from collections.abc import Callable, Mapping
from typing import Any

from riskset.config.model import AnalysisSettings
from riskset.config.place import Place
from riskset.counts.requests import Request
from riskset.frozen import frozen
from riskset.release.draft import Findings

Requests = Mapping[str, Request]


@frozen
class Kind:
    """`need(settings, cohort, place)` names its requests, and refuses a cohort that the kind cannot use.

    `compute(settings, **answers)` is called once for each report, with the answer to each request under its name.
    The cohort is None for a kind whose settings name none.
    """

    settings: type[AnalysisSettings]
    need: Callable[[Any, Any, Place], Requests]
    compute: Callable[..., Findings]
