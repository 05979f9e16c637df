"""Whatever stops a write, the earlier file stays whole and the message says why."""

import os
import resource
import signal
import sqlite3
from contextlib import closing, contextmanager

import pytest

import caudal
from support import classics, drains


@contextmanager
def room_for(size):
    """Writes past `size` fail, as on a full disk."""
    handler, limits = signal.signal(signal.SIGXFSZ, signal.SIG_IGN), resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        signal.signal(signal.SIGXFSZ, handler)


@pytest.fixture(scope="module")
def design():
    return caudal.size(*classics.problem("loja"), caudal.SizeOptions(method="wu"))


WRITERS = {
    "a.gpkg": caudal.write_result,
    "a.inp": caudal.write_inp,
    "a.html": caudal.write_report,
    "a.xlsx": caudal.write_quantities,
    "a.csv": caudal.write_quantities,
    "a.png": caudal.write_profile,
    "sewer.inp": caudal.write_swmm,
}


@pytest.mark.parametrize("name", WRITERS)
@pytest.mark.parametrize("trouble", ["full disk", "read-only"])
def test_the_earlier_output_stays(tmp_path, design, name, trouble):
    source = drains.design(drains.random_tree(tmp_path, 2, 9, 0.2)) if name == "sewer.inp" else design
    WRITERS[name](source, path := tmp_path / "out" / name)
    before = path.read_bytes()
    if trouble == "read-only":
        path.chmod(0o444)
    with (
        pytest.raises(caudal.InputError, match="cannot be written"),
        room_for(100 if trouble == "full disk" else 10**9),
    ):
        WRITERS[name](source, path)
    assert path.read_bytes() == before and os.listdir(path.parent) == [name]


@pytest.mark.parametrize("journal", ["WAL", "DELETE"])
def test_a_file_that_another_program_is_writing_stays(tmp_path, design, journal):
    caudal.write_result(design, path := tmp_path / "a.gpkg")
    with closing(sqlite3.connect(path, isolation_level=None)) as database:
        database.execute(f"PRAGMA journal_mode = {journal}")
        database.execute("BEGIN IMMEDIATE")
        database.execute("UPDATE nodes SET demand_lps = 7")
        with pytest.raises(caudal.InputError, match="another program has this file open"):
            caudal.write_result(design, path)
        database.execute("COMMIT")
    assert set(caudal.read_network(path).layers.tables["nodes"].columns["demand_lps"]) == {7}
