"""Keep passwords out of everything that riskset writes."""

import re
from collections.abc import Mapping
from typing import Any

from riskset.config.model import Config

HIDDEN = "***"
# Greedy up to the last @, since people paste passwords that hold @ or / without encoding them.
IN_AUTHORITY = re.compile(r"(://[^:/@]*:)(.*)(@)", re.S)
SECRET_KEY = r"[\w.]*(?:password|passwd|pwd|token|secret)\w*"
IN_QUERY = re.compile(rf"([?&;]{SECRET_KEY}=)([^&;]*)()", re.I)
IN_KEYWORDS = re.compile(rf"((?:^|\s){SECRET_KEY}\s*=\s*)('(?:[^'\\]|\\.)*'|\S+)()", re.I)
PATTERNS = (IN_QUERY, IN_KEYWORDS, IN_AUTHORITY)


def secrets_in(url: str) -> list[str]:
    return [match[2] for pattern in PATTERNS for match in pattern.finditer(url) if match[2]]


def without_secrets(url: str) -> str:
    for pattern in PATTERNS:
        url = pattern.sub(rf"\g<1>{HIDDEN}\g<3>", url)
    return url


def public_params(config: Config) -> dict[str, Any]:
    """Params as JSON types. One that holds a source's URL, or the password in it, is masked."""
    secrets = [secret for source in config.sources.values() for secret in secrets_in(source.url or "")]

    def public(value: Any) -> Any:
        if isinstance(value, list):
            return [public(item) for item in value]
        if str(value) in secrets:
            return HIDDEN
        if isinstance(value, bool | int | float):
            return value
        return without_secrets(value) if "://" in str(value) or any(s in str(value) for s in secrets) else str(value)

    return {name: public(value) for name, value in config.params.items()}


def public_config(config: Config) -> dict[str, Any]:
    """The config with params put in and defaults filled, as JSON types. It loads again as a config."""

    def dump(settings: Any) -> Any:
        if isinstance(settings, Mapping):
            return {name: dump(value) for name, value in settings.items()}
        if isinstance(settings, tuple):
            return [dump(value) for value in settings]
        return settings.model_dump(mode="json", exclude_none=True) if hasattr(settings, "model_dump") else settings

    keys = ("title", "sources", "cohorts", "analyses", "report", "reliability", "disclosure", "for_each", "expect")
    public = {key: dump(getattr(config, key)) for key in (*keys, "resources") if getattr(config, key) is not None}
    for source in public["sources"].values():
        if "url" in source:
            source["url"] = without_secrets(source["url"])
    for cohort in public["cohorts"].values():
        cohort.pop("extends", None)
    return {"version": 1, "params": public_params(config), **public}
