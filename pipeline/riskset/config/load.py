"""Turn a YAML file or a dict into a `Config`, or report all that is wrong with it."""

import os
from collections.abc import Callable, Collection, Iterator, Mapping
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from riskset.config.document import copy_document, read_document
from riskset.config.messages import explain
from riskset.config.model import AnalysisSettings, CohortSettings, Config, TopLevel
from riskset.config.params import resolve_params, substitute
from riskset.config.place import Place
from riskset.config.references import resolve_analysis, resolve_cohort
from riskset.errors import InputError, check_known, collecting, raise_together

Model = TypeVar("Model", bound=BaseModel)


def load_config(
    config: str | os.PathLike[str] | Mapping[str, Any],
    kinds: Collection[str],
    settings_of: Callable[[str], type[AnalysisSettings]],
    overrides: Mapping[str, Any] | None = None,
    frames: Collection[str] = (),
) -> Config:
    """`settings_of` gives those of one of `kinds`, and `frames` names the sources that the caller holds in memory."""
    path = None if isinstance(config, Mapping) else Path(config)
    tree, root = copy_document(config) if isinstance(config, Mapping) else read_document(Path(config))
    if not isinstance(tree, dict):
        remedy = "A config has the keys `sources`, `cohorts` and `analyses`. `riskset init DATAFILE` writes one."
        raise InputError("this is not a riskset config.", remedy, place=root)
    params = resolve_params(tree.pop("params", None), overrides or {}, root / "params")
    tree = substitute(tree, params)
    if isinstance(tree.get("sources"), dict):
        tree["sources"] = {name: source for name, source in tree["sources"].items() if name not in frames}

    errors: list[InputError] = []

    def validate(model: type[Model], value: Any, place: Place) -> Model | None:
        try:
            return model.model_validate(value, context={"params": params})
        except ValidationError as error:
            errors.extend(explain(error, model, place))
            return None

    CohortSettings.model_rebuild()  # `resolve_cohort` uses it alone, and it would then be built a second time
    top = validate(TopLevel, tree, root)
    declared = tree["analyses"] if isinstance(tree.get("analyses"), dict) else {}
    cohort_names = tree["cohorts"] if isinstance(tree.get("cohorts"), dict) else {}
    analyses = {}
    for name, keys in declared.items():
        place = root / "analyses" / name
        with collecting(errors):
            if analysis := validate(settings_of(_kind(keys, kinds, place)), keys, place):
                analyses[name] = resolve_analysis(name, analysis, declared, cohort_names, place)
    cohorts, lines = {}, dict(root.lines)
    for name in top.cohorts if top else ():
        assert top
        with collecting(errors):
            cohorts[name], inherited = resolve_cohort(name, top.cohorts, [*top.sources, *frames], root)
            lines |= inherited
    for name, place in _quoted_analyses(top, analyses, root):
        with collecting(errors):
            check_known(name, declared, "analysis", place, "analyses")
    raise_together(errors)
    assert top
    resolved: dict[str, Any] = dict(top) | {"params": params, "cohorts": cohorts, "analyses": analyses}
    folder = path.absolute().parent if path else Path.cwd()
    return Config.model_construct(path=path, folder=folder, place=Place(root.origin, lines), **resolved)


def _quoted_analyses(
    top: TopLevel | None, analyses: Mapping[str, AnalysisSettings], root: Place
) -> Iterator[tuple[str, Place]]:
    for heading, quotes in top.report.summary.rows.items() if top and top.report.summary else ():
        yield from ((quote.parts[0], root / "report" / "summary" / "rows" / heading) for quote in quotes)
    for name, analysis in analyses.items():
        for quote in analysis.figure.quote if analysis.figure else ():
            yield quote.parts[0], root / "analyses" / name / "figure" / "quote"


def _kind(keys: Any, kinds: Collection[str], place: Place) -> str:
    kind = keys.get("kind") if isinstance(keys, dict) else None
    if not isinstance(kind, str):
        raise InputError("the key 'kind' is missing.", f"Add `kind:` with one of: {', '.join(kinds)}.", place=place)
    check_known(kind, kinds, "kind", place / "kind")
    return kind
