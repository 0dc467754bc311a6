"""The tables of a release, from whichever format its folder holds them in."""

import hashlib
from collections.abc import Mapping
from dataclasses import field
from functools import partial
from pathlib import Path

from riskset.errors import CheckFailed
from riskset.frozen import frozen
from riskset.publish import tables
from riskset.publish.folder import Manifest, Output
from riskset.publish.parts import Reader
from riskset.publish.verify import sha256_of
from riskset.results import Table


@frozen
class Snapshot:
    """A release, in a folder or in memory."""

    manifest: Manifest
    output: Output | None = None
    in_memory: Mapping[str, Table] = field(default_factory=dict)
    _checked: set[str] = field(default_factory=set)

    @classmethod
    def of(cls, output: Output) -> "Snapshot":
        return cls(output.manifest, output)

    def reader(self, name: str) -> Reader | None:
        """None for a long table that was written in no format that keeps it exactly."""
        entry = self.manifest.tables[name]
        if table := self.in_memory.get(name):
            return lambda names: (
                tables.with_plain_types(tables.named(piece, names or piece.columns)) for piece in table.pieces()
            )
        if (text := entry.csv) is not None:
            return lambda names: iter([tables.read_csv(text.encode(), entry.columns, names)])
        if path := self._file(name, "parquet"):
            return partial(tables.parquet_pieces, path)
        path = self._file(name, "csv")
        return partial(tables.csv_pieces, path, entry.columns) if path else None

    def digests(self, name: str) -> set[str]:
        """Of the table's files, each checked against the file itself."""
        entry = self.manifest.tables[name]
        found = {entry.csv_sha256} if entry.csv_sha256 else set()
        if entry.csv is not None:
            found.add(hashlib.sha256(entry.csv.encode()).hexdigest())
        for ending in ("csv", "parquet"):
            if listed := self.manifest.files.get(f"tables/{name}.{ending}"):
                self._file(name, ending)
                found.add(listed.sha256)
        return found

    def damaged_tables(self) -> list[str]:
        """Those with a file that has changed or gone since riskset wrote it."""
        damaged = []
        for name in self.manifest.tables:
            try:
                self.digests(name)
            except CheckFailed:
                damaged.append(name)
        return damaged

    def _file(self, name: str, ending: str) -> Path | None:
        file = f"tables/{name}.{ending}"
        if self.output is None or file not in self.manifest.files:
            return None
        path = self.output.inside(file).absolute()
        if file not in self._checked and not (path.is_file() and sha256_of(path) == self.manifest.files[file].sha256):
            raise CheckFailed(
                f"this file has {'changed' if path.exists() else 'gone'} since riskset wrote it.",
                "`riskset verify` lists all the damage. Use an undamaged copy of the folder.",
                place=self.output.path / file,
            )
        self._checked.add(file)
        return path
