"""Where in a config a value stands."""

from collections.abc import Mapping
from dataclasses import field, replace

from riskset.frozen import frozen

KeyPath = tuple[str | int, ...]


@frozen
class Place:
    """Prints as `config.yaml:6: analyses.km.by`. `place / "key"` is the place of a key below it."""

    origin: str = "config"
    lines: Mapping[KeyPath, int] = field(default_factory=dict, repr=False, compare=False)
    path: KeyPath = ()

    def __truediv__(self, key: str | int) -> "Place":
        return replace(self, path=(*self.path, key))

    @property
    def line(self) -> int | None:
        ancestors = (self.path[:length] for length in range(len(self.path), 0, -1))
        return next((self.lines[path] for path in ancestors if path in self.lines), None)

    def __str__(self) -> str:
        where = f"{self.origin}:{self.line}" if self.line else self.origin
        keys = ".".join(key for key in self.path if isinstance(key, str))
        return f"{where}: {keys}" if keys else where
