"""One module for each `kind` of analysis, which defines `KIND`. A module is imported when a config first uses it."""

import importlib
import pkgutil
from typing import TYPE_CHECKING

from riskset.config.model import AnalysisSettings

if TYPE_CHECKING:
    from riskset.analyses.base import Kind

NAMES = tuple(module.name for module in pkgutil.iter_modules(__path__) if module.name not in ("base", "common"))


def kind(name: str) -> "Kind":
    found: Kind = importlib.import_module(f"{__name__}.{name}").KIND
    return found


def settings_of(name: str) -> type[AnalysisSettings]:
    return kind(name).settings
