import hashlib
import os
from pathlib import Path

import pytest

from riskset.errors import EnvironmentFailure
from riskset.sources.fingerprint import fingerprint


def test_a_small_file_has_its_sha256_and_disclosure_control_hides_its_size(tmp_path):
    (tmp_path / "a.csv").write_bytes(b"abc")
    found = fingerprint(tmp_path / "a.csv", "a.csv")
    digest = hashlib.sha256(b"abc").hexdigest()
    assert found.record(hide_size=False) == {"path": "a.csv", "bytes": 3, "sha256": digest}
    assert found.record(hide_size=True) == {"path": "a.csv", "sha256": digest}


@pytest.mark.skipif(not Path("/proc/self/io").exists(), reason="counts the bytes read in Linux's /proc")
@pytest.mark.parametrize(("size", "among", "most"), [(2**30, 1, 2**21), (2**20, 1000, 2**16)])
def test_a_huge_source_is_only_sampled(tmp_path, size, among, most):
    def bytes_read():
        return int(Path("/proc/self/io").read_text().split()[1])

    path = tmp_path / "huge.parquet"
    with path.open("wb") as file:
        file.truncate(size)
    before = bytes_read()
    first = fingerprint(path, "huge.parquet", among)
    first.check_unchanged()
    assert bytes_read() - before < most
    with path.open("r+b") as file:
        file.seek(size - 1)
        file.write(b"x")
    assert (
        fingerprint(path, "huge.parquet", among).record(False)["sample_sha256"] != first.record(False)["sample_sha256"]
    )


@pytest.mark.parametrize("change", ["append", "remove", "replace with the same size and time"])
def test_a_change_is_noticed(tmp_path, change):
    path, other = tmp_path / "a.csv", tmp_path / "b.csv"
    path.write_text("1,1\n")
    found = fingerprint(path, "a.csv")
    if change == "append":
        path.write_text("1,1\n2,0\n")
    elif change == "remove":
        path.unlink()
    else:
        other.write_text("9,0\n")
        os.utime(other, ns=(0, found.status.st_mtime_ns))
        other.replace(path)
    with pytest.raises(EnvironmentFailure, match=r"a\.csv: this file changed"):
        found.check_unchanged()


def test_new_rights_are_no_change(tmp_path):
    path = tmp_path / "a.csv"
    path.write_text("1,1\n")
    found = fingerprint(path, "a.csv")
    path.chmod(0o400)
    assert found.check_unchanged() is None
