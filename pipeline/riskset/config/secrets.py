"""Keep passwords out of everything that riskset writes."""

import re
from typing import Any
from urllib.parse import unquote

from riskset.config.model import Config, TopLevel

HIDDEN = "***"
SECRET_KEY = r"[\w.-]*(?:password|passwd|pwd|token|secret|authorization|(?:api|client|server)[_-]?key)\w*"
# Greedy up to the last @, since people paste passwords that hold @ or / without encoding them.
IN_AUTHORITY = re.compile(r"(://[^:/@]*:)(.*)(@)", re.S)
IN_QUERY = re.compile(rf"([?&]{SECRET_KEY}=)([^&]*)()", re.I)
AFTER_SEMICOLON = re.compile(rf"(;{SECRET_KEY}=)([^;]*)()", re.I)  # as Spark Connect has it
IN_KEYWORDS = re.compile(rf"((?:^|[\s']){SECRET_KEY}\s*=\s*)('(?:[^'\\]|\\.)*'|(?:\\.|\S)+)()", re.I | re.S)
PATTERNS = (IN_QUERY, AFTER_SEMICOLON, IN_KEYWORDS, IN_AUTHORITY)
FOR_LIBPQ = re.compile(r"\s*(postgres[\w+]*://|\w+\s*=)", re.I)
SHORTEST_PIECE = 4  # a shorter param may be found inside a password by chance


def secrets_in(url: str) -> set[str]:
    """Each password or token, as it is written and as it is meant."""
    written = {match[2] for pattern in PATTERNS for match in pattern.finditer(url)}
    meant = {value for key, value in (_read_by_libpq(url) or {}).items() if _is_secret(key)}
    return {*written, *map(unquote, written), *(secret.strip("'") for secret in written), *meant} - {""}


def without_secrets(url: str) -> str:
    """A PostgreSQL URL is hidden whole, unless libpq confirms that exactly its secrets were masked."""
    masked = url
    for pattern in PATTERNS:
        masked = pattern.sub(rf"\g<1>{HIDDEN}\g<3>", masked)
    if not FOR_LIBPQ.match(url):
        return masked
    if (settings := _read_by_libpq(url)) is None:
        return HIDDEN
    expected = {key: HIDDEN if _is_secret(key) else value for key, value in settings.items()}
    return masked if _read_by_libpq(masked) == expected else HIDDEN


def _is_secret(key: str) -> bool:
    return bool(re.fullmatch(SECRET_KEY, key))


def _read_by_libpq(url: str) -> dict[str, str] | None:
    """None if it is not for PostgreSQL, if it is malformed, or if psycopg is not installed."""
    if not FOR_LIBPQ.match(url):
        return None
    try:
        import psycopg.conninfo
    except ImportError:
        return None
    try:
        return {key: str(value) for key, value in psycopg.conninfo.conninfo_to_dict(url.strip()).items()}
    except (psycopg.Error, ValueError):
        return None


def public_params(config: Config) -> dict[str, Any]:
    """Params as JSON types. One that holds a URL is masked, and one that holds some of a source's password hidden."""
    urls = {source.url: without_secrets(source.url) for source in config.sources.values() if source.url}
    secrets = {secret for url in urls for secret in secrets_in(url)}

    def public(value: Any) -> Any:
        if isinstance(value, list):
            return [public(item) for item in value]
        text = str(value)
        if text in secrets:
            return HIDDEN
        if isinstance(value, bool | int | float):
            return value
        if text in urls:
            return urls[text]
        if len(text) >= SHORTEST_PIECE and any(text in url and text not in shown for url, shown in urls.items()):
            return HIDDEN
        return without_secrets(text) if "://" in text or IN_KEYWORDS.search(text) else text

    return {name: public(value) for name, value in config.params.items()}


def public_config(config: Config) -> dict[str, Any]:
    """The config with params put in and defaults filled, as JSON types. It loads again as a config."""
    top = TopLevel.model_construct(**dict(config))
    public = top.model_dump(mode="json", exclude={"version", "params"}, exclude_none=True)
    for source in public["sources"].values():
        if "url" in source:
            source["url"] = without_secrets(source["url"])
    for cohort in public["cohorts"].values():
        cohort.pop("extends", None)
    return {"version": 1, "params": public_params(config), **public}
