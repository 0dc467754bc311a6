"""Find the SQL, templates and examples, in an installed package or in a checkout."""

from pathlib import Path
from typing import Literal


def bundled(folder: Literal["sql", "templates", "configs"]) -> Path:
    package = Path(__file__).resolve().parent
    installed = package / folder
    return installed if installed.is_dir() else package.parents[1] / folder
