"""Write the files of one output folder, and keep their entries for its manifest."""

import hashlib
import os
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any


class Files:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.entries: dict[str, dict[str, Any]] = {}

    def write(self, name: str, chunks: Iterable[bytes]) -> None:
        digest = hashlib.sha256()
        with self._path(name).open("xb") as file:
            for chunk in chunks:
                digest.update(chunk)
                file.write(chunk)
            file.flush()
            os.fsync(file.fileno())  # a network disk may not admit until now that it is full
            self.entries[name] = {"bytes": file.tell(), "sha256": digest.hexdigest()}

    def write_with(self, name: str, write: Callable[[Path], None]) -> None:
        """For a library that wants a path."""
        path = self._path(name)
        write(path)
        with path.open("r+b") as file:
            os.fsync(file.fileno())
            digest = hashlib.file_digest(file, "sha256")
        self.entries[name] = {"bytes": path.stat().st_size, "sha256": digest.hexdigest()}

    def _path(self, name: str) -> Path:
        path = self.folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        return path
