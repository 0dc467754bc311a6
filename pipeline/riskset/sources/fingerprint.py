"""Identify an input file for the manifest, without reading a huge one twice, and notice if it changes."""

import hashlib
import os
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from riskset.errors import EnvironmentFailure, InputError
from riskset.frozen import frozen

WHOLE_BYTES = 32 * 2**20  # what is hashed in full, for all the files of a source together
SAMPLE_BLOCKS = 64
BLOCK_BYTES = 16 * 2**10


@frozen
class Fingerprint:
    path: Path
    shown_as: str
    status: os.stat_result
    blocks: int | None  # how many were sampled; None if the whole file was hashed
    digest: str

    def record(self, hide_size: bool) -> dict[str, Any]:
        """`hide_size` is for disclosure control: with rows of one width, a size gives away their number."""
        record: dict[str, Any] = {"path": self.shown_as}
        if not hide_size:
            record["bytes"] = self.status.st_size
        if self.blocks is None:
            return record | {"sha256": self.digest}
        modified = datetime.fromtimestamp(self.status.st_mtime_ns // 10**9, UTC).strftime("%Y-%m-%dT%H:%M:%SZ")
        return record | {"sample_sha256": self.digest, "sample_blocks": self.blocks, "modified": modified}

    def check_unchanged(self) -> None:
        try:
            then, now = self.status, self.path.stat()
            same = (now.st_size, now.st_mtime_ns) == (then.st_size, then.st_mtime_ns)
            if same and (now.st_ino, now.st_ctime_ns) != (then.st_ino, then.st_ctime_ns):
                # No program can set these back. But a new link or new rights change them too, so the content decides.
                same = _digest(self.path, then.st_size, self.blocks) == self.digest
        except OSError:
            same = False
        if not same:
            raise EnvironmentFailure(
                "this file changed while it was being read, so the counts may mix old and new rows.",
                "Nothing was published. Run again once the file is complete.",
                place=self.shown_as,
            )


def fingerprint(path: Path, shown_as: str, among: int = 1) -> Fingerprint:
    """`among` is the number of files in the source, which share one allowance of bytes to read."""
    try:
        status = path.stat()
        blocks: int | None = max(2, SAMPLE_BLOCKS // among)
        if status.st_size <= max(WHOLE_BYTES // among, 2 * BLOCK_BYTES):
            blocks = None
        return Fingerprint(path, shown_as, status, blocks, _digest(path, status.st_size, blocks))
    except OSError as error:
        remedy = "Check the path, and that this account may read the file."
        raise InputError(f"this file cannot be read: {error.strerror}.", remedy, place=shown_as) from None


def _digest(path: Path, size: int, blocks: int | None) -> str:
    with path.open("rb") as file:
        if blocks is None:
            return hashlib.file_digest(file, "sha256").hexdigest()
        digest = hashlib.sha256(str(size).encode())
        for block in range(blocks):  # evenly spread, from the first bytes to the last
            file.seek((size - BLOCK_BYTES) * block // (blocks - 1))
            digest.update(file.read(BLOCK_BYTES))
        return digest.hexdigest()
