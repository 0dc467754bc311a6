"""One run from end to end. The heavy libraries are imported only once a config has been read."""

import os
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from riskset import analyses
from riskset.config.document import read_document
from riskset.config.load import load_config
from riskset.config.model import Config, ResourceSettings
from riskset.config.params import resolve_params, substitute
from riskset.errors import InputError
from riskset.frozen import frozen
from riskset.run.options import REPORT_FORMATS, Options
from riskset.system.progress import counting_off
from riskset.system.signals import Stop
from riskset.system.steps import log, step

if TYPE_CHECKING:
    from riskset.publish.manifest import Provenance
    from riskset.results import Release


@frozen
class Outcome:
    release: "Release"
    provenance: "Provenance"

    def html(self) -> str:
        """The report on its own, with no links to files."""
        from riskset.report.html import render_html

        return render_html(self.release, formats=(), provenance=self.provenance, changes=None)


def load(
    config: str | os.PathLike[str] | Mapping[str, Any],
    params: Mapping[str, Any] | None = None,
    frames: Collection[str] = (),
) -> Config:
    with step("reading the config"):
        return load_config(config, analyses.NAMES, analyses.settings_of, params, frames)


def threads_asked(path: Path, params: Mapping[str, Any]) -> int | None:
    """`resources.threads`, read without importing any kind of analysis. What is wrong is left for `load` to say."""
    try:
        tree, root = read_document(path)
        resources = substitute(tree["resources"], resolve_params(tree.get("params"), params, root))
        return ResourceSettings.model_validate({"threads": resources["threads"]}).threads
    except (InputError, ValueError, KeyError, TypeError):
        return None


def check(config: Config) -> list[tuple[str, str]]:
    """Find what is wrong without computing, and return each step's SQL."""
    from riskset.run.caching import open_cache
    from riskset.run.study import Study

    _check_early(config, ("docx",) if config.report.reference_docx else ("html",))
    with Study(config, store=open_cache(config)) as study:
        study.bind()
        return study.statements()


def execute(
    config: Config, options: Options, frames: Mapping[str, Any] | None = None, stop: Stop | None = None
) -> Outcome:
    """config -> sources -> cohort -> counts -> estimators -> release -> report -> publish"""
    from riskset.run.benchmark import with_benchmark
    from riskset.run.caching import open_cache, reuse_in
    from riskset.run.destination import Destination
    from riskset.run.disclosure import weigh
    from riskset.run.estimation import estimate
    from riskset.run.releasing import release
    from riskset.run.study import Study

    stop, study = stop or Stop(), Study(config, frames, options.only, open_cache(config, options.out))
    with stop.interrupting(study.interrupt), study, Destination(config, options) as destination:
        _check_early(config, options.formats if options.out else ())
        study.bind()
        study.count()
        estimates, ledger = weigh(study)
        whole = release(study, estimates, ledger)
        _log_warnings(whole)
        if config.has_layout:
            from riskset.report.choosing import check_layout

            check_layout(config, whole)
        if config.expect:
            from riskset.run.expect import enforce_expectations

            enforce_expectations(config, whole)
        values = counting_off(study.each_values())
        parts = (release(study, estimate(study, (value,)), ledger, (value,)) for value in values)
        reports = (with_benchmark(it, whole) for it in parts) if config.report.benchmark else parts
        destination.write(whole, reports, reuse_in(study))
        destination.publish(stop)
    return Outcome(whole, destination.provenance)


def _check_early(config: Config, formats: Collection[str]) -> None:
    """Fail before the counting, which may be long, on whatever would stop the run after it."""
    if config.expect:
        from riskset.run.expect import check_expectations

        check_expectations(config)
    if {*REPORT_FORMATS, "svg"} & set(formats):
        from riskset.report.html import check_report_files

        check_report_files(config.report_with_paths, config.place / "report")
    if "pdf" in formats:
        from riskset.report.pdf import check_pdf_support

        check_pdf_support()
    if "docx" in formats:
        from riskset.report import word

        word.check_word_support()
        if reference := config.report_with_paths.reference_docx:
            word.check_reference(reference, config.place / "report" / "reference_docx")


def _log_warnings(release: "Release") -> None:
    for about, notice in release.warnings():
        log.warning("%s: %s", about, notice, extra={"event": "warning", "about": about, "code": notice.code})
