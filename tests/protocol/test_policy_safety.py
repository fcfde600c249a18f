"""A user's policy cannot crash Python, read wrong memory or ignore Ctrl-C."""

import json
import signal
import subprocess
import sys
import time
import warnings

import numpy as np
import pytest

import freshlink
from freshlink import SEND, WAIT, FreshlinkWarning, InputError
from freshlink.protocol.own.calls import is_interpreted
from freshlink.protocol.own.compilation import _failure
from tests.helpers import erasure, scenario

HELPERS = """
import numba, numpy as np
TABLE = np.ones((2, 3))
@numba.njit
def look_up(i): return TABLE[0, i]
def plain(i): return look_up(i)
"""
# Each reads an item of ones, by an index that is right for 50 slots. Some have to run in Python.
READS = {
    "helpers.TABLE.flat[i]": True,
    "helpers.TABLE.T.flat[i]": False,
    "helpers.look_up(i)": True,
    "helpers.plain(i)": True,
    "BOTH[0](i)": True,
    "apply(lambda k: helpers.TABLE[0, k], i)": True,
    "np.take(helpers.TABLE, i)": True,
    "np.take(helpers.TABLE, i, axis=1)[0]": False,
    "np.take_along_axis(helpers.TABLE[0], np.array([i]), 0)[0]": False,
    "BY_NAME['look_up'](i)": False,
}
READER = """
import json, sys, warnings
import numpy as np
import freshlink, helpers
from freshlink.protocol.own.calls import is_interpreted
warnings.simplefilter("ignore")
BOTH, BY_NAME = (helpers.look_up, 1), {"look_up": helpers.look_up}
def apply(function, i): return function(i)
for read in sys.argv[1:]:
    exec(f"def reads(sender, far=3):\\n i = far * (sender.slot > 50)\\n return {read}")
    link = freshlink.Scenario().with_settings({"protocol.schemes": [reads], "run.slots": 2000})
    found = [not is_interpreted(link.scheme("reads"))]
    for far in (1, 6, 10**12):
        try:
            freshlink.simulate(link.with_settings({"policy.far": far}), workers=1)
            found.append("ran")
        except freshlink.InputError as error:
            found.append(type(error.__cause__).__name__)
    print(json.dumps(found), flush=True)
"""


def test_every_bad_index_is_an_error(tmp_path):
    (tmp_path / "helpers.py").write_text(HELPERS)
    (tmp_path / "reader.py").write_text(READER)
    printed = subprocess.check_output([sys.executable, tmp_path / "reader.py", *READS], text=True)
    assert dict(zip(READS, map(json.loads, printed.splitlines()), strict=True)) == {
        read: [is_compiled, "ran", "IndexError", "IndexError"]
        for read, is_compiled in READS.items()
    }


LOOPER = """
import signal, threading, warnings
import freshlink
from freshlink.protocol.own.calls import is_interpreted
signal.signal(signal.SIGINT, signal.default_int_handler)
warnings.simplefilter("ignore")

def thousand(x):
    for _ in range(1000):
        x = (x * x + 1) % 1009
    return x

def endless(sender, steps=0):
    while steps > 0 and sender.slot >= 0:
        pass
    return freshlink.SEND

def slow(sender, steps=0):
    x = sender.slot % 1009
    for _ in range(steps):
        x = thousand(x)
    return freshlink.SEND if x >= 0 else 1

def in_python(sender, steps=0):
    while steps > 0 and sender._asdict():
        pass
    return freshlink.SEND

def quick_in_python(sender, steps=0):
    return sender._asdict() and freshlink.SEND

def simulate(workers):
    return lambda link: freshlink.simulate(link, workers=workers)

def tick(link):
    freshlink.Sender(link.schemes[0], link).tick(b"x")

for policy, run in CASES:
    link = freshlink.Scenario().with_settings({"protocol.schemes": [policy], "run.slots": 1000})
    assert is_interpreted(link.scheme(policy.__name__)) == ("python" in policy.__name__)
    run(link)
    link = link.with_settings({"policy.steps": 1000, "run.slots": 10**6})
    try:
        print("ready", flush=True)
        for _ in range(1000):
            run(link)
    except KeyboardInterrupt:
        print("stopped, threads:", threading.active_count(), flush=True)
"""
CASES = [
    *(f"({name}, simulate({n}))" for name in ("endless", "slow", "in_python") for n in (1, 2)),
    "(endless, tick)",
    *["(quick_in_python, simulate(1))"] * 3,
]


@pytest.mark.skipif(sys.platform == "win32", reason="it has no SIGINT to send")
def test_ctrl_c_stops_a_policy_that_loops():
    watchdog = "import signal; signal.alarm(240)"  # so that a failure does not hang the tests
    program = watchdog + LOOPER.replace("CASES", f"[{', '.join(CASES)}]")
    with subprocess.Popen(
        [sys.executable, "-c", program], stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True
    ) as child:
        try:
            for case in CASES:
                assert child.stdout.readline() == "ready\n", case
                time.sleep(0.4)
                child.send_signal(signal.SIGINT)
                assert child.stdout.readline() == "stopped, threads: 1\n", case
        finally:
            child.kill()


def link_of(policy):
    return scenario(erasure(0.3, 1, schemes=[policy]), {"run.slots": 20_000})


def copies(sender):
    return SEND if sender.copies < 2 else WAIT


@freshlink.policy
def backlog(sender):
    return copies(sender) if sender.backlog >= 0 else WAIT


def outer(slot):
    return inner(slot)


def inner(slot):
    return abs(slot)


def has_like_helpers(sender):
    return SEND if outer(sender.slot) >= 0 else backlog(sender)


def covers_every_case(sender):  # noqa: RET503
    if sender.copies < 2:
        return SEND
    if sender.copies >= 2:
        return WAIT


def sums_long(sender):
    return SEND if sum([k % 2 for k in range(2000)]) == 1000 + sender.copies else WAIT


@pytest.mark.parametrize(
    "policy", [copies, backlog, has_like_helpers, covers_every_case, sums_long]
)
def test_a_sound_policy_is_compiled(policy):
    link = link_of(policy)
    assert not is_interpreted(link.scheme(link.schemes[0]))
    assert freshlink.simulate(link)[0].duty_cycle.mean == 1


def calls_itself(sender):
    return SEND if sender.slot >= 0 else calls_itself(sender)


def test_real_recursion_runs_in_python():
    with pytest.warns(FreshlinkWarning, match="calls_itself calls itself"):
        freshlink.simulate(link_of(calls_itself))


def policy_returning(expression, file_name="mine.py"):
    names = {"np": np, "freshlink": freshlink, "SEND": SEND, "inner": inner}
    exec(compile(f"def mine(sender):\n    return {expression}", file_name, "exec"), names)
    return names["mine"]


@pytest.mark.parametrize(
    "mistake",
    [
        "sender.copys",
        "sender.copies()",
        "sender['copies']",
        "WIAT",
        "freshlink.SNED",
        "np.sqr(2)",
        "inner()",
        "inner(1, 2)",
        "inner(slots=1)",
        "sender.copies < 2",
        "'SEND'",
        "None",
        "SEND if sender.slot < 9 else None",
        "SEND if sender.slot < 9 else 'WAIT'",
    ],
)
def test_a_mistake_gets_its_error_and_no_warning_about_speed(mistake):
    with (
        warnings.catch_warnings(action="error"),
        pytest.raises(InputError, match=r"mine\.py, line"),
    ):
        freshlink.simulate(link_of(policy_returning(mistake)))


def test_a_mistake_that_is_never_reached_still_explains_the_speed():
    link = link_of(policy_returning("SEND if sender.slot >= 0 else sender.copys"))
    with pytest.warns(FreshlinkWarning, match=r"runs in Python.*line 2.*copys"):
        freshlink.simulate(link.with_settings({"run.slots": 400_000}), workers=1)


def test_the_warning_names_the_line_in_a_windows_path():
    # numba names a file relative to the working directory, so only its last part can be matched.
    error = TypeError('no such type\nFile "work\\mine.py", line 7:')
    policy = policy_returning("SEND", "C:\\Users\\me\\work\\mine.py")
    assert _failure(error, policy).reason == "line 7: no such type"
