"""A damaged or full kernel cache costs only the time to compile."""

import json
import os
import subprocess
import sys

import pytest

PROGRAM = """
import json, resource, signal, sys
from freshlink.compiled import Memory, Struct, address_of, inlined, invoke, kernel, struct
from freshlink.compiled.decorators import _callback

@struct
class Box(Struct):
    value: int

@inlined
def doubled(box: Box) -> int:
    return 2 * box.value

@kernel
def add(address, box, more):
    return invoke(address, box) + more

if "full" in sys.argv:  # an index fits in a file of this size, but no machine code does
    signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (4000, 4000))
memory = Memory()
box = memory.structs(Box, 1)[0]
box.value = 20
answer = add(address_of(doubled), box, 0.5 if "float" in sys.argv else 2)
print(json.dumps([answer, len(add.stats.cache_hits) + _callback(doubled).cache_hits]))
"""
COMPILED, LOADED = [42, 0], [42, 2]
pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs a limit on a file's size")


@pytest.fixture
def run(tmp_path):
    (tmp_path / "program.py").write_text(PROGRAM)

    def run(*words, **variables):
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")} | variables
        command = [sys.executable, "-B", "-c", "import program", *words]
        return json.loads(subprocess.check_output(command, env=environment, cwd=tmp_path))

    return run


def with_zeros_in_the_code(data):
    start = data.index(b"\x7fELF" if sys.platform == "linux" else b"\xcf\xfa\xed\xfe") + 64
    return data[:start] + bytes(200) + data[start + 200 :]


def test_damage_is_mended(run, tmp_path):
    assert run() == COMPILED
    for suffix, damage in [
        ("nbi", lambda data: b""),
        ("nbc", lambda data: data[: len(data) // 2]),
        ("nbc", with_zeros_in_the_code),
    ]:
        for path in tmp_path.rglob(f"*.{suffix}"):
            path.write_bytes(damage(path.read_bytes()))
        assert [run(), run()] == [COMPILED, LOADED]


def test_a_full_disk_stops_nothing_and_leaves_no_wrong_entry(run, tmp_path):
    assert run("float") == [40.5, 0]
    for path in tmp_path.rglob("*.nbi"):
        path.unlink()
    assert run("full") == COMPILED
    assert list(tmp_path.rglob("*add*.nbi"))  # it now points to the code for a float
    assert repr(run()[0]) == "42"


def test_code_with_bounds_checks_is_cached_apart(run):
    assert [run(NUMBA_BOUNDSCHECK=each) for each in "01"] == [COMPILED, COMPILED]
