"""manifest.json: what an output folder holds, and what it was made from. docs/output.md describes the format."""

import hashlib
import json
import os
import platform
import re
from collections.abc import Iterator, Mapping
from datetime import UTC, datetime
from importlib import metadata
from typing import TYPE_CHECKING, Any, TypedDict

from pydantic import BaseModel

from riskset.config.model import Config
from riskset.errors import InputError
from riskset.frozen import frozen

if TYPE_CHECKING:
    from riskset.results import Release

NAME = "manifest.json"
# Raised only when an older riskset would misread a folder. Readers ignore the keys that they do not know.
FORMAT_VERSION = 1
LIBRARIES = ("duckdb", "polars", "numpy", "scipy", "sqlglot", "weasyprint")


class Provenance(TypedDict):
    created: str
    versions: dict[str, str]


@frozen
class Run:
    """What all the manifests of one run have in common."""

    provenance: Provenance
    formats: tuple[str, ...]
    only: tuple[str, ...]
    defaults: tuple[str, ...]
    cache: Mapping[str, object] | None = None  # what was reused


def defaults_in(config: Config) -> tuple[str, ...]:
    """The settings that the config leaves to riskset, so that a new default is not taken for a new definition."""

    def below(value: object, path: str) -> Iterator[str]:
        if isinstance(value, Mapping):
            for key, item in value.items():
                yield from below(item, f"{path}.{key}")
        elif isinstance(value, BaseModel):
            for key, item in value:
                if key in value.model_fields_set:
                    yield from below(item, f"{path}.{key}")
                elif item not in (None, (), {}):
                    yield f"{path}.{key}"

    sections = ("sources", "cohorts", "analyses", "report", "reliability", "disclosure")
    return tuple(path for section in sections for path in below(getattr(config, section), section))


def provenance_now() -> Provenance:
    epoch = os.environ.get("SOURCE_DATE_EPOCH")
    try:
        created = datetime.fromtimestamp(int(epoch), UTC) if epoch else datetime.now(UTC)
    except (ValueError, OverflowError, OSError):
        remedy = "Give whole seconds since 1970, as `date +%s` prints them."
        raise InputError(f"'{epoch}' is not a time.", remedy, place="SOURCE_DATE_EPOCH") from None
    versions = {"riskset": _version("riskset"), "python": platform.python_version()}
    versions |= {name: _version(name) for name in LIBRARIES}
    return {"created": created.strftime("%Y-%m-%dT%H:%M:%SZ"), "versions": versions}


def describe(release: "Release", run: Run) -> dict[str, Any]:
    """A manifest but for its `tables`, `reports` and `files`, exactly as it would be read back."""
    description = {
        "format_version": FORMAT_VERSION,
        **run.provenance,
        "title": release.title,
        "formats": run.formats,
        "only": run.only,
        "each": release.each and {"column": release.each[0], "value": release.each[1]},
        "config_name": release.config_name,
        "config": dict(release.config),
        "defaults": run.defaults,
        "params": dict(release.params),
        "disclosure": release.disclosure and release.disclosure.model_dump(mode="json"),
        "sources": {
            name: {"location": s.location, "rows": s.rows, "read_as": dict(s.facts), "fingerprints": s.fingerprints}
            for name, s in release.sources.items()
        },
        "cohorts": {
            name: {"source": c.source, "people": _count(c.people), "events": _count(c.events)}
            for name, c in release.cohorts.items()
        },
        "cache": run.cache,
        "warnings": [
            {"about": about, "code": notice.code, "message": str(notice)} for about, notice in release.warnings()
        ],
    }
    described: dict[str, Any] = as_json(description)
    return described


def as_json(value: Any) -> Any:
    """Dates and decimals become text, as do the numbers that JSON cannot hold."""
    text = json.dumps(value, default=lambda other: dict(other) if isinstance(other, Mapping) else str(other))
    return json.loads(text, parse_constant=str)


def serialise(manifest: Mapping[str, Any]) -> bytes:
    text = json.dumps({**manifest, "checksum": checksum(manifest)}, indent=2, ensure_ascii=False, allow_nan=False)
    return f"{text}\n".encode("utf-8", "backslashreplace")  # which is JSON's own escape, for a lone surrogate


def checksum(manifest: Mapping[str, Any]) -> str:
    """Of the manifest's own content, so that damage to it shows too."""
    content = {key: value for key, value in manifest.items() if key != "checksum"}
    return hashlib.sha256(json.dumps(content, sort_keys=True, separators=(",", ":")).encode()).hexdigest()


def _count(count: float) -> float:
    return int(count) if float(count).is_integer() else count


def _version(package: str) -> str:
    """`metadata.version` would parse each package's whole README as an email."""
    try:
        found = metadata.distribution(package)
    except metadata.PackageNotFoundError:
        return "unknown"
    line = re.search(r"^Version: *(\S+)", found.read_text("METADATA") or "", re.MULTILINE)
    return line[1] if line else found.version
