"""What tells one state of a file from every other. The manifest's fingerprint, which is a sample, would not do."""

import hashlib
import os
import time
from pathlib import Path
from typing import Self

from riskset.frozen import frozen

BLOCKS = 8
BLOCK_BYTES = 4 * 2**10
PARQUET_END = b"PAR1"
# How long the clock that stamps files may stand still, where it has fractions of a second and where it has none.
TICK_SECONDS, COARSE_TICK_SECONDS = 0.02, 2.0

Stamp = tuple[int, int, int, int]


@frozen
class FileState:
    path: Path
    stamp: Stamp  # the inode, the size, and the times of the last write and change. No program can set the last back.
    digest: str  # for file systems that keep those loosely

    @classmethod
    def of(cls, path: Path) -> Self:
        stamp = _stamp(path)
        # A second write within the same tick would leave the stamp as it is, so nothing is read until that is over.
        tick = TICK_SECONDS if stamp[-1] % 10**9 else COARSE_TICK_SECONDS
        if -tick < (age := time.time() - stamp[-1] / 1e9) < tick:
            time.sleep(tick - age)
        return cls(path, stamp, _digest(path, stamp[1]))

    def is_current(self) -> bool:
        try:
            return _stamp(self.path) == self.stamp
        except OSError:
            return False


def _stamp(path: Path) -> Stamp:
    status = path.stat()
    return status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns


def _digest(path: Path, size: int) -> str:
    """Of evenly spread blocks, and of a Parquet file's footer, which holds the size and range of each of its pieces."""
    digest = hashlib.sha256()
    with path.open("rb") as file:
        for block in range(BLOCKS):
            file.seek(max(0, size - BLOCK_BYTES) * block // (BLOCKS - 1))
            digest.update(last := file.read(BLOCK_BYTES))
        if last.endswith(PARQUET_END):
            file.seek(-min(size, int.from_bytes(last[-8:-4], "little") + 8), os.SEEK_END)
            digest.update(file.read())
    return digest.hexdigest()
