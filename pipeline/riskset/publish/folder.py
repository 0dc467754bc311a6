"""Read an output folder: its manifest, and the files that it really holds."""

import json
import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ConfigDict, ValidationError

from riskset.errors import InputError, listing
from riskset.frozen import frozen
from riskset.publish.manifest import FORMAT_VERSION, NAME
from riskset.system.steps import log

# What file managers leave in a folder that somebody has looked at, and office programs beside a file that is open.
IGNORED_FILES = re.compile(r"\.DS_Store|\._.*|(eh)?Thumbs\.db|desktop\.ini|\.directory|~\$.*|\.~lock\..*#", re.I)
REMEDY = "Give a folder that `riskset run` wrote."


class _Entry(BaseModel):
    model_config = ConfigDict(frozen=True, defer_build=True)


class FileEntry(_Entry):
    bytes: int
    sha256: str


class RoleEntry(_Entry):
    role: str
    scale: str = "number"
    curve: bool = False
    se: str | None = None
    limits: tuple[str, str] | None = None
    minor: bool = False


class TableEntry(_Entry):
    rows: int
    columns: dict[str, str]
    keys: list[str]
    by: list[str]
    levels: list[str] = []
    roles: dict[str, RoleEntry] = {}
    csv_sha256: str | None = None
    csv: str | None = None


class SourceEntry(_Entry):
    location: str
    rows: int | None
    fingerprints: list[dict[str, Any]]


class ReportEntry(_Entry):
    value: Any
    folder: str


class Manifest(_Entry):
    """The part of a manifest that riskset reads back."""

    created: str
    versions: dict[str, str]
    only: list[str]
    config: dict[str, Any]
    defaults: list[str]
    params: dict[str, Any]
    disclosure: dict[str, Any] | None
    sources: dict[str, SourceEntry]
    each: dict[str, Any] | None
    tables: dict[str, TableEntry] = {}
    reports: list[ReportEntry] = []
    files: dict[str, FileEntry] = {}


class NoManifest(InputError):
    """A folder has no manifest that riskset can read."""


@frozen
class Output:
    path: Path
    manifest: Manifest

    def inside(self, name: str) -> Path:
        """The path of something that the manifest names, which may not lead out of the folder."""
        path = self.path / name
        if not Path(os.path.realpath(path)).is_relative_to(os.path.realpath(self.path)):
            found = f"this names '{name}', which is outside its folder."
            raise InputError(found, "Use an undamaged copy of the folder.", place=self.path / NAME)
        return path

    def report(self, entry: ReportEntry) -> "Output":
        return open_output(self.inside(entry.folder))

    def report_if_whole(self, entry: ReportEntry) -> "Output | None":
        """For `--previous`, where a report that somebody has removed must not stop the next release."""
        folder = self.inside(entry.folder)
        try:
            return open_output(folder)
        except InputError as error:
            extra = {"event": "warning", "about": "--previous", "code": "previous_damaged"}
            log.warning("%s is not compared: %s", folder, error.found, extra=extra)
            return None


def open_output(folder: Path) -> Output:
    return Output(folder, parse_manifest(read_manifest(folder), folder))


def read_manifest(folder: Path) -> dict[str, Any]:
    if not folder.is_dir():
        raise InputError("there is no such folder.", REMEDY, place=folder)
    if not (folder / NAME).is_file():
        raise NoManifest(f"there is no {NAME} in this folder.", REMEDY, place=folder)
    try:
        content: dict[str, Any] = json.loads((folder / NAME).read_bytes())
    except (ValueError, RecursionError):
        raise NoManifest(f"{NAME} is damaged: it is not JSON.", REMEDY, place=folder) from None
    version = content.get("format_version") if isinstance(content, dict) else None
    if not isinstance(version, int) or version < 1:
        raise NoManifest(f"{NAME} is not a riskset manifest: it has no format_version.", REMEDY, place=folder)
    if version > FORMAT_VERSION:
        found = (
            f"a newer riskset wrote this folder: its format_version is {version}, and this one knows {FORMAT_VERSION}."
        )
        raise InputError(found, "Upgrade riskset.", place=folder)
    return content


def parse_manifest(content: dict[str, Any], folder: Path) -> Manifest:
    try:
        return Manifest.model_validate(content)
    except ValidationError as error:
        key = ".".join(map(str, error.errors()[0]["loc"]))
        raise NoManifest(f"{NAME} is damaged, at '{key}'.", REMEDY, place=folder) from None


def open_previous(previous: Path, out: Path | None) -> Output | None:
    """A schedule compares with the folder that it replaces, and its first run has nothing there yet."""
    replaced = out is not None and os.path.realpath(previous) == os.path.realpath(out)
    if replaced and not (previous / NAME).exists():
        log.info("%s holds no earlier release, so there are no changes to report.", previous)
        return None
    return open_output(previous)


def files_in(folder: Path, prefix: str = "") -> Iterator[tuple[str, bool]]:
    """Everything but folders, by its name in a manifest, and whether it is a plain file. Links are not followed."""
    with os.scandir(folder) as entries:
        for entry in sorted(entries, key=lambda entry: entry.name):
            if entry.is_dir(follow_symlinks=False):
                yield from files_in(Path(entry.path), f"{prefix}{entry.name}/")
            elif not IGNORED_FILES.fullmatch(entry.name):
                yield prefix + entry.name, entry.is_file(follow_symlinks=False)


def check_replaceable(folder: Path, shown: Path, partial: bool) -> None:
    """Refuse a folder whose replacement would lose anything but an earlier run."""
    if not folder.exists():
        return
    try:
        manifest = open_output(shown).manifest
    except NoManifest as error:
        manifest, why = None, f" ({error.found.removesuffix('.')})" if (folder / NAME).exists() else ""
    own = {NAME, *manifest.files} if manifest else set()
    foreign = []
    for name, plain in files_in(folder):
        if not plain or name not in own:
            foreign.append(name)
        if len(foreign) > 5:  # it may be somebody's whole home folder
            foreign[5] = "..."
            break
    if foreign:
        raise InputError(
            f"this folder holds files that riskset did not write: {listing(foreign, 6)}{'' if manifest else why}",
            "A run replaces its output folder whole. Move them away, or choose another folder. Nothing was touched.",
            place=shown,
        )
    if partial and manifest and not manifest.only:
        found = "this folder holds a full report, which --only would replace with a part of it."
        raise InputError(found, "Choose another folder with --out.", place=shown)
