"""Survival reports from a YAML config and follow-up tables of any size. `run` and `Error` are the public API."""

from riskset.api import run
from riskset.errors import Error

__all__ = ["Error", "run"]
