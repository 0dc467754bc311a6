"""Every later riskset must still read the folder in format_1/, whatever else has changed."""

import json
import shutil
from pathlib import Path

import pytest

from publish.commandline import riskset


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(Path(__file__).parent / "format_1", tmp_path / "kept")


def ten_more_deaths(folder):
    data = folder / "patients.csv"
    data.write_bytes(
        data.read_bytes().replace(b"colon,1,1,50", b"colon,1,1,60").replace(b"colon,9,0,50", b"colon,9,0,40")
    )


def test_verify(folder):
    riskset(folder, "verify", "output")
    (folder / "output/each/lung/tables/km/at.csv").write_text("")
    assert "changed  each/lung/tables/km/at.csv" in riskset(folder, "verify", "output", status=3).err


def test_diff(folder):
    ten_more_deaths(folder)
    riskset(folder, "run", "config.yaml", "--out", "new", "--format", "parquet")
    said = riskset(folder, "diff", "output", "new", status=3).out
    assert "source patients: patients.csv changed" in said
    # From 50% to 40% of 100 people, with a binomial standard error of 0.05.
    assert "2.00 SE  km/at [site = colon, time = 5] survival: 0.5 → 0.4" in said
    assert "site = lung" not in said


def test_previous_and_replacing_it(folder):
    ten_more_deaths(folder)
    riskset(folder, "run", "config.yaml", "--out", "output", "--previous", "output", "--format", "html")
    for report in ("output/report.html", "output/each/colon/report.html"):
        page = (folder / report).read_text(encoding="utf-8")
        assert "patients.csv changed" in page
        assert "50.0%" in page.rpartition("Changes since the last release")[2]
    riskset(folder, "verify", "output")


@pytest.mark.parametrize(
    "command",
    [
        "verify output",
        "diff output output",
        "run config.yaml --out new --previous output --format html",
        "run config.yaml --out output --format csv",
    ],
)
def test_a_newer_format_is_refused(folder, command):
    (folder / "output/manifest.json").write_text(json.dumps({"format_version": 99, "laid out": "otherwise"}))
    said = riskset(folder, *command.split(), status=2).err
    assert "format_version is 99" in said
    assert "Upgrade riskset" in said
    assert (folder / "output/tables/km/at.csv").exists()
