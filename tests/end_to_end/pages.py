"""Run or validate the fenced blocks of a page of the docs, in order, in one folder.

sh      A line that starts with `riskset`, or with one of a few file commands, is run. It must exit 0, or as a
        trailing `# exits 3` says. Other lines, such as installs, are left to .ci/run.
python  Run, with one namespace for the page. Only compiled if it imports a package that is not installed.
text    Straight after an `sh` or `python` block, it is what that block printed. A line of `...` stands for any lines.
yaml    A first line `# name.yaml` saves the block under that name. A whole config is run if its files are there, and
        otherwise validated. A fragment is validated as whichever part of a config it can be.
"""

import ast
import contextlib
import glob
import importlib.util
import io
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import yaml
from markdown_it import MarkdownIt
from pydantic import ValidationError

from publish.commandline import riskset
from riskset.analyses import NAMES, settings_of
from riskset.config import model
from riskset.config.document import read_document
from riskset.config.params import resolve_params, substitute
from riskset.resources import bundled
from riskset.run import flow

RISKSET = re.compile(r"((?:\w+=\S+ +)*)(?:\.venv/bin/)?riskset\b")
FILE_COMMANDS = ("mkdir", "cp", "mv", "echo")
STATE_COMMANDS = ("cd", "export")
SECTIONS = {"sources": model.SourceSettings, "cohorts": model.CohortSettings}
PARTS = (model.CohortSettings, model.SourceSettings, model.ReportSettings, model.ReliabilitySettings)


def assert_printed(shown, printed):
    pattern = "".join(r"(.*\n)*" if line.strip() == "..." else re.escape(line) + r"\n" for line in shown.splitlines())
    assert re.fullmatch(pattern, printed), f"it printed:\n{printed}"


class Page:
    def __init__(self, text, folder):
        self.tokens = MarkdownIt().parse(text)
        self.folder = folder
        self.state = []  # the `cd` and `export` lines so far
        self.namespace = {}
        self.params = {}
        shutil.copytree(bundled("configs"), folder / "configs")
        shutil.copytree(bundled("configs") / "data", folder / "data")
        shutil.copytree(bundled("configs") / "data", folder, dirs_exist_ok=True)

    def check(self):
        checks = {"sh": self.sh, "bash": self.sh, "python": self.python, "yaml": self.yaml, "yml": self.yaml}
        printed = None
        for token in self.tokens:
            language, text = token.info.strip() if token.type == "fence" else None, token.content
            try:
                if language == "text" and printed is not None:
                    assert_printed(text, printed)
                printed = checks[language](text) if language in checks else None
            except Exception as error:
                error.add_note(f"in the {language} block at line {token.map[0] + 1}:\n{text}")
                raise

    def sh(self, text):
        printed = ""
        for line in map(str.strip, text.replace("\\\n", " ").splitlines()):
            word = line.partition(" ")[0]
            if re.search(r"\b(pip|venv |apt|git|uv)\b", line.partition(" #")[0].replace(".venv/bin/riskset", "")):
                continue
            if word in STATE_COMMANDS:
                self.state.append(f"{line.partition(' #')[0]} 2>/dev/null")
            elif word in FILE_COMMANDS or RISKSET.match(line):
                status = re.search(r"# .*exits (\d+)", line)
                printed += self._run(line, int(status[1]) if status else 0)
        return printed

    def _run(self, line, status):
        if not self.state and re.match(r"riskset [\w ,.=/-]*(#|$)", line):  # needs no shell, so can start sooner
            done = riskset(self.folder, *line.partition("#")[0].split()[1:], status=status)
            return done.err + done.out
        script = "\n".join([*self.state, re.sub(r"\.venv/bin/(?=riskset)", "", line)])
        env = os.environ | {"PATH": os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])}
        command = ["bash", "-o", "pipefail", "-c", script]
        done = subprocess.run(command, cwd=self.folder, env=env, capture_output=True, text=True, timeout=600)
        assert done.returncode == status, f"{line}\n{done.stderr}"
        return done.stderr + done.stdout

    def python(self, text):
        tree = ast.parse(text)
        imported = [alias.name for node in ast.walk(tree) if isinstance(node, ast.Import) for alias in node.names]
        imported += [node.module for node in ast.walk(tree) if isinstance(node, ast.ImportFrom)]
        if all(importlib.util.find_spec(name.partition(".")[0]) for name in imported):
            with contextlib.chdir(self.folder), contextlib.redirect_stdout(io.StringIO()) as printed:
                exec(compile(tree, "<docs>", "exec"), self.namespace)
            return printed.getvalue()
        return None

    def yaml(self, text):
        name = re.match(r"# ([\w./-]+\.yaml)\b", text)
        path = self.folder / (name[1] if name else "block.yaml")
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text, encoding="utf-8")
        keys = yaml.safe_load(text)
        if isinstance(keys, dict) and {"sources", "analyses"} <= keys.keys():
            self._whole(flow.load(path))
        else:
            self._fragment(*read_document(path))

    def _whole(self, config):
        self.params = dict(config.params)
        files = [source.path for source in config.sources.values() if source.path]
        files += filter(None, [config.report.logo, config.report.css, config.report.templates])
        local = not any(source.engine for source in config.sources.values())
        if local and all(glob.glob(str(config.resolve(file))) for file in files):  # noqa: PTH207
            flow.execute(config, flow.Options())

    def _fragment(self, tree, place):
        assert isinstance(tree, dict), "this is no part of a config"
        self.params |= resolve_params(tree.pop("params", None), {}, place)
        tree = substitute(tree, self.params)
        if tree.keys() <= model.TopLevel.model_fields.keys():
            readings = [[(model.TopLevel, {"analyses": {"any": {}}} | tree), *self._analyses(tree.get("analyses", {}))]]
        elif "kind" in tree:
            readings = [self._analyses({"any": tree})]
        elif all(isinstance(keys, dict) and "kind" in keys for keys in tree.values()):
            readings = [self._analyses(tree)]
        else:
            readings = [[(part, tree)] for part in PARTS]
            readings += [[(settings_of(kind), {"kind": kind} | tree)] for kind in NAMES]
            if all(isinstance(keys, dict) for keys in tree.values()):
                readings += [[(part, keys) for keys in tree.values()] for part in SECTIONS.values()]
        problems = [self._problems(reading) for reading in readings]
        assert [] in problems, min(problems, key=len)

    def _analyses(self, analyses):
        return [(settings_of(keys["kind"]), keys) for keys in analyses.values()]

    def _problems(self, reading):
        """A fragment may leave out keys that a whole config needs."""
        problems = []
        for settings, keys in reading:
            try:
                settings.model_validate(keys, context={"params": self.params})
            except ValidationError as error:
                problems += [f"{e['loc']}: {e['msg']}" for e in error.errors() if e["type"] != "missing"]
        return problems
