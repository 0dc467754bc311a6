"""A private temporary folder. It may hold rows of people, so one that a killed run left is removed by the next."""

import os
import secrets
import shutil
import tempfile
import weakref
from contextlib import suppress
from pathlib import Path

from filelock import BaseFileLock

from riskset.system.locks import try_lock, unlock

LOCKS = f"riskset-{'[0-9a-f]' * 16}.lock"


class Scratch:
    def __init__(self, parent: Path | None = None) -> None:
        parent = (parent or Path(tempfile.gettempdir())).absolute()
        parent.stat()  # filelock would make a folder that does not exist
        remove_abandoned(parent)
        while True:  # another run's clean-up may take the lock in the instant after its file is made
            self.path = parent / f"riskset-{secrets.token_hex(8)}"
            if lock := try_lock(self.path.with_suffix(".lock")):
                break
        self._removal = weakref.finalize(self, _remove, lock)  # also runs if a signal comes before `remove` can
        self.path.mkdir(mode=0o700)

    def remove(self) -> None:
        """A method, so that whoever holds it as a callback keeps the folder alive."""
        self._removal()


def _remove(lock: BaseFileLock) -> None:
    folder = Path(lock.lock_file).with_suffix("")
    with suppress(OSError):
        shutil.rmtree(folder)
    if folder.exists():
        lock.release()  # the next run finds the folder by its lock file, and tries again
    else:
        unlock(lock)


def remove_abandoned(parent: Path) -> None:
    """A live run holds the lock beside its folder."""
    for path in parent.glob(LOCKS):
        with suppress(OSError):
            own = not hasattr(os, "getuid") or path.lstat().st_uid == os.getuid()
            if own and (lock := try_lock(path)):
                _remove(lock)
