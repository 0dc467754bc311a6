"""Fill an output folder from released results: tables, report and manifest, and the same for each `for_each` value."""

import gc
from collections.abc import Iterable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from riskset.frozen import frozen
from riskset.publish import manifest, tables
from riskset.publish.files import Files
from riskset.publish.folder import Output
from riskset.publish.names import FolderNames, value_key
from riskset.results import Release
from riskset.results.table import Table, level_text
from riskset.system.steps import step

if TYPE_CHECKING:
    from riskset.results.changes import Changes

EMBEDDED_ROWS = 2_000


@frozen
class FolderWriter:
    folder: Path
    run: manifest.Run

    def write(self, release: Release, each: Iterable[Release] | None, previous: Output | None) -> Files:
        files = Files(self.folder)
        content = manifest.describe(release, self.run)
        with step("writing the tables"):
            content["tables"] = {name: self._write_table(name, t, files) for name, t in release.tables().items()}
        if "xlsx" in self.run.formats:
            from riskset.publish.workbook import write_workbook

            with step("writing the workbook"):
                files.write_with("tables.xlsx", partial(write_workbook, release, self.run.provenance["created"]))
        if {"html", "pdf", "docx", "svg"} & set(self.run.formats):
            changes = None
            if previous:
                from riskset.publish.diff import changes_for_report

                with step("comparing with the previous release"):
                    changes = changes_for_report(previous, content, release)
            self._write_report(release, changes, files)
        content["reports"] = [] if each is None else self._write_each(release, each, files, previous)
        content["files"] = dict(sorted(files.entries.items()))
        files.write(manifest.NAME, [manifest.serialise(content)])
        return files

    def _write_each(
        self, whole: Release, each: Iterable[Release], all_files: Files, previous: Output | None
    ) -> list[dict[str, Any]]:
        from riskset.report.index import render_index

        names, entries = FolderNames(), []
        earlier = {value_key(entry.value): entry for entry in previous.manifest.reports} if previous else {}
        for release in each:
            assert release.each
            column, value = release.each
            folder = f"each/{names.name(value)}"
            with step(f"report for {column} = {'(missing)' if value is None else level_text(value)}"):
                entry = earlier.get(value_key(manifest.as_json(value)))
                before = previous.report_if_whole(entry) if previous and entry else None
                files = FolderWriter(self.folder / folder, self.run).write(release, None, before)
            all_files.entries |= {f"{folder}/{name}": entry for name, entry in files.entries.items()}
            entries.append((value, folder, max((cohort.people for cohort in release.cohorts.values()), default=0)))
            del release  # before the next one is computed
            if "pdf" in self.run.formats:
                gc.collect()  # typeset pages refer to each other, and would pile up
        all_files.write("index.html", [render_index(whole, entries=entries, formats=self.run.formats).encode()])
        return [{"value": manifest.as_json(value), "folder": folder} for value, folder, _ in entries]

    def _write_table(self, name: str, table: Table, files: Files) -> dict[str, Any]:
        entry = tables.table_entry(table)
        if "csv" in self.run.formats:
            files.write(f"tables/{name}.csv", tables.csv_chunks(table.pieces()))
        if "parquet" in self.run.formats:
            with files.open(f"tables/{name}.parquet") as file:
                tables.write_parquet(table, file)
        if "csv" in self.run.formats or "parquet" in self.run.formats:
            return entry
        # No file holds this table exactly, so the manifest keeps what `diff` and `--previous` will need.
        if table.rows <= EMBEDDED_ROWS:
            return entry | {"csv": b"".join(tables.csv_chunks(table.pieces())).decode()}
        return entry | {"csv_sha256": tables.csv_digest(table.pieces())}

    def _write_report(self, release: Release, changes: "Changes | None", files: Files) -> None:
        from riskset.report.html import render_html

        with step("drawing the report"):
            html = render_html(release, formats=self.run.formats, provenance=self.run.provenance, changes=changes)
        if "html" in self.run.formats:
            files.write("report.html", [html.encode()])
        if "pdf" in self.run.formats:
            from riskset.report.pdf import write_pdf

            with step("typesetting the PDF"):
                files.write_with("report.pdf", partial(write_pdf, html))
        if {"docx", "svg"} & set(self.run.formats):
            self._write_for_editors(release, html, files)

    def _write_for_editors(self, release: Release, html: str, files: Files) -> None:
        from riskset.report import markup, word
        from riskset.report.figure_files import figure_files

        page = markup.parse(html)
        if "svg" in self.run.formats:
            with step("writing the figures"):
                for analysis, figures in figure_files(page).items():
                    names = FolderNames()
                    for name, figure in figures.items():
                        files.write(f"figures/{analysis}/{names.name(name)}.svg", [figure.svg.encode()])
        if "docx" in self.run.formats:
            with step("writing the Word file"):
                files.write("report.docx", [word.word_file(page, release.report)])
