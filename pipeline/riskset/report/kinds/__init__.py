"""One presenter for each kind of analysis, named after it. Its partial is templates/kinds/<kind>.html.

A presenter's `present` turns released tables into headlines, figures and printed tables. The partial holds the prose:
a macro `lead`, on how to read the section, and a macro `methods`.
"""

import importlib
import importlib.util
from collections.abc import Callable

from riskset.report.exhibits import Presentation
from riskset.report.subject import Subject


def find(kind: str) -> tuple[str, Callable[[Subject], Presentation]]:
    """A kind's partial and presenter. A kind that has none yet gets its tables printed as they are."""
    name = kind if importlib.util.find_spec(f"{__name__}.{kind}") else "plain"
    return f"kinds/{name}.html", importlib.import_module(f"{__name__}.{name}").present
