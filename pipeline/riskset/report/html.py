"""A release as one self-contained HTML page."""

from collections.abc import Collection, Mapping
from typing import Any

from riskset.config.model import ReportSettings
from riskset.config.place import Place
from riskset.report import branding, templating
from riskset.results import Release


def check_report_files(settings: ReportSettings, place: Place) -> None:
    """Refuse an unusable logo, style sheet or folder of templates. `place` is that of the `report` key."""
    if settings.logo:
        branding.logo_address(settings.logo, place / "logo")
    if settings.css:
        branding.style_sheet(settings.css, place / "css")
    if settings.templates:
        templating.check_templates(settings.templates, place / "templates")


def render_html(
    release: Release, *, formats: Collection[str], provenance: Mapping[str, Any], changes: Any = None
) -> str:
    tables = {name: (table.frame.columns, table.frame.head(20).rows()) for name, table in release.tables().items()}
    return templating.fill("report.html", release.report.templates, title=release.title, tables=tables)
