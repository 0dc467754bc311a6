"""A folder with a small config and its data, to run commands in."""

import csv
import json
import shutil

import yaml

from publish.commandline import Running, riskset
from riskset.resources import bundled

# R's `lung` has 228 patients, 138 men and 90 women; 56 are aged 70 or more.
CONFIG = {
    "params": {"min_age": 0},
    "sources": {"patients": "lung.csv"},
    "cohorts": {"all": {"time": "time", "event": "status = 2", "where": "age >= $min_age"}},
    "analyses": {"km": {"kind": "kaplan_meier", "by": "sex", "at": [180, 365]}},
}


class Project:
    def __init__(self, folder):
        self.folder = folder
        (folder / "tmp").mkdir(parents=True)
        shutil.copyfile(bundled("configs") / "data/lung.csv", folder / "lung.csv")
        self.configure()

    def __truediv__(self, name):
        return self.folder / name

    def configure(self, km=None, **keys):
        """Write config.yaml, with these top-level keys, and these keys of the analysis `km`."""
        config = {**CONFIG, "analyses": {"km": CONFIG["analyses"]["km"] | (km or {})}, **keys}
        (self / "config.yaml").write_text(yaml.safe_dump(config, sort_keys=False))

    def riskset(self, *args, env=None, **options):
        return riskset(self.folder, *args, env={"TMPDIR": str(self / "tmp"), **(env or {})}, **options)

    def run(self, *args, out="out", formats="csv", **options):
        return self.riskset("run", "config.yaml", "--out", out, "--format", formats, *args, **options)

    def start(self, *args, formats="csv", **options):
        command = ("run", "config.yaml", "--out", "out", "--format", formats, *args)
        return Running(self.folder, *command, env={"TMPDIR": str(self / "tmp")}, **options)

    def manifest(self, out="out"):
        return json.loads((self / out / "manifest.json").read_text(encoding="utf-8"))

    def edit_manifest(self, out, **keys):
        (self / out / "manifest.json").write_text(json.dumps(self.manifest(out) | keys))

    def table(self, name, out="out"):
        with (self / out / f"tables/{name}.csv").open(newline="", encoding="utf-8") as file:
            return list(csv.DictReader(file))

    def contents(self, folder="out"):
        root = self / folder
        return {path.relative_to(root).as_posix(): path.read_bytes() for path in root.rglob("*") if path.is_file()}

    def leftovers(self):
        return sorted(path.name for path in [*self.folder.glob(".*"), *(self / "tmp").iterdir()])
