"""Write `data/`. It must be run at commit c0bc4ce, release 1.0.0, and never at a later one.

    python -m tests.release_1_0.record

No test imports this program, so it alone may use that commit's internal names.
"""

import contextlib
import csv
import gzip
import inspect
import io
import json
import random
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
import typing
import warnings
from pathlib import Path

import typer

import freshlink
from freshlink.analysis import as_printed, theorems
from freshlink.cli.app import app, main
from freshlink.paper.evidence import Claim
from freshlink.paper.timing import Timing
from tests.release_1_0.support import DATA, over_loopback, public

REPOSITORY = Path(__file__).parents[2]
PRESETS = ("leo600", "leo1200", "geo", "paper")

# No column has a plain name, the dates read either way, and Paris changes its clocks in between.
ODD_LOG = """who,n,made,heard
a,1,01/03/2024 10:00:00,01/03/2024 10:00:30
a,2,02/03/2024 10:00:00,03/03/2024 09:00:00
a,2,02/03/2024 10:00:00,03/03/2024 09:00:05
a,4,04/03/2024 10:00:00,04/03/2024 10:02:00
a,5,05/03/2024 10:00:00,02/04/2024 10:00:00
a,6,01/04/2024 10:00:00,01/04/2024 10:00:10
"""

SKY = (
    "--set link.snr_db=11 --set link.feedback_delay_slots=6 --set traffic.arrival_probability=0.1 "
    '--set \'phases=[{slots=2000,shadowing="light"},{slots=2000,shadowing="heavy"}]\' '
    "--set protocol.schemes=coded"
)
ORBIT = (
    "--set orbit.elements_file=constellation.tle --set orbit.latitude_deg=45.2 "
    "--set orbit.longitude_deg=5.7 --set orbit.hours=3 --set link.symbol_rate_hz=4000 "
    "--set code.rate=0.5 --set traffic.period_slots=100"
)
LDPC = "--set code.model=ldpc --set code.blocklength=64 --set link.snr_db=5"
TABLE = "--set code.model=table --set code.table_file=bler.csv --set link.snr_db=4"

WRITTEN_BY_COMMANDS = [
    "init init.toml",
    *(f"init init_{preset}.toml --preset {preset}" for preset in PRESETS),
    "optimize leo600 --set protocol.schemes=coded --require duty_cycle<=0.15 --budget-slots 3e6 "
    "--save optimized.toml",
    f"optimize empty.toml {SKY} --require duty_cycle<=0.2 --adapt --budget-slots 4e7 "
    "--save adapted.toml",
    *(
        "bler --info-bits 64 --coded-bits 160 --crc --known-bits 0,24 --snr-db -4:5:1.5 "
        f"--frames 2000 --output bler.{suffix}"
        for suffix in ("csv", "json")
    ),
]

# Between them these set every key, and every word that a key takes.
SETTINGS = {
    "budget": {
        "name": "Ångström's buoy",
        "link.symbol_rate_hz": 2e5,
        "budget.altitude_km": 800,
        "budget.elevation_deg": 40,
        "budget.frequency_ghz": 1.6,
        "budget.eirp_dbm": 75,
        "budget.g_over_t_db_k": -30,
        "budget.bandwidth_hz": 2e7,
        "budget.losses_db": 4,
        "fading.shadowing": "heavy",
        "fading.coherence_slots": 5,
        "fading.shadowing_coherence_slots": 50,
        "interference.inr_db": [0, -3],
        "relays.count": 2,
        "relays.delay_ms": 13,
        "relays.loss": 0.01,
        "code.model": "finite-blocklength",
        "code.modulation": "bpsk",
        "code.blocklength": 400,
        "code.rate": 0.5,
        "code.third_order": True,
        "traffic.period_slots": 7,
        "run.slots": 50_000,
        "run.seed": 7,
        "run.warmup_slots": 300,
        "run.precision": 0.05,
        "run.precision_metric": "aoi",
        "run.sampling": "direct",
    },
    "antennas": {
        "budget.tx_power_dbm": 50,
        "budget.tx_gain_dbi": 30,
        "budget.rx_gain_dbi": 1,
        "budget.noise_temperature_k": 400,
        "fading.b": 0.1,
        "fading.m": 5,
        "fading.omega": 0.7,
        "interference.stations": [{"distance_m": 900, "power_dbm": -12}],
        "interference.path_loss_exponent": 3.5,
        "interference.reference_distance_m": 2,
        "interference.noise_dbm": -105,
        "relays.hops": [{"delay_ms": 4, "loss": 0.02}],
        "code.model": "threshold",
        "code.threshold_db": 1,
        "run.sampling": "auto",
    },
    "protocol": {
        "link.feedback_delay_slots": 3,
        "link.propagation_delay_slots": 1.5,
        "code.model": "erasure",
        "code.block_error": 0.2,
        "code.backtrack_error": 0.4,
        "traffic.arrival_probability": 0.2,
        "protocol.schemes": ["repeat", "harq-cc", "coded-lharq", "age-aware"],
        "protocol.max_rounds": 3,
        "protocol.mixing_rate": 0.2,
        "protocol.payload": "fixed",
        "protocol.send_threshold": 0.5,
        "protocol.beta": "auto",
        "protocol.oldest_weight": 0.2,
        "protocol.selection": "single",
        "protocol.window": 32,
        "protocol.processes": 2,
        "protocol.max_copies": 3,
        "protocol.min_age_saving": 2,
    },
    "rates": {
        "link.snr_db": 10,
        "fading.model": "rayleigh",
        "code.modulation": "gaussian",
        "code.rates": [0.5, 1, 2],
        "csi.correlation": 0.8,
        "protocol.mixing_rate": "auto",
        "protocol.mixing_margin": 1,
        "protocol.payload": "elastic",
    },
    "phases": {
        "fading.model": "shadowed-rician",
        "phases": [{"slots": 500, "snr_offset_db": -2, "shadowing": "average"}, {"slots": 900}],
        "protocol.selection": "independent",
        "adaptation.memory_blocks": 20,
        "adaptation.table": [
            {"block_error": 0.05, "send_threshold": 0.5, "beta": 1.5, "mixing_rate": 0.4},
            {"block_error": 0.4, "min_age_saving": 2, "max_copies": 3},
        ],
    },
    "trace": {
        "fading.model": "trace",
        "fading.trace_file": "trace.csv",
        "fading.trace_column": "snr_db",
        "fading.trace_slots_per_sample": 3,
        "fading.trace_offset_db": -1,
        "code.model": "table",
        "code.table_file": "bler.csv",
    },
    "ldpc": {"fading.model": "none", "code.model": "ldpc", "code.modulation": "qpsk"},
    "orbit": {
        "fading.shadowing": "elevation",
        "orbit.elements_file": "constellation.tle",
        "orbit.latitude_deg": 45.2,
        "orbit.longitude_deg": 5.7,
        "orbit.satellite": "DEMOSAT-*",
        "orbit.min_elevation_deg": 20,
        "orbit.start": "2026-03-14T06:00:00Z",
        "orbit.hours": 5,
        "orbit.replications": 3,
    },
    "cells": {
        "network.mode": "interferers",
        "network.count": 4,
        "network.min_distance_m": 500,
        "network.radius_m": 3000,
        "network.power_dbm": -8,
        "network.power_imbalance": 3,
    },
    "power_control": {
        "network.count": 3,
        "network.power_control_sinr_db": 5,
        "network.cell_radius_m": 150,
    },
    "shared": {
        "network.mode": "shared",
        "network.scheduling": "oldest-age-first",
        "network.stations": [
            {"name": "coast", "snr_offset_db": 2, "shadowing": "light", "arrival_probability": 0.1},
            {"position_m": [1000, -2000], "power_dbm": -10},
        ],
    },
    "broadcast": {
        "network.mode": "broadcast",
        "network.scheduling": "round-robin",
        "network.count": 3,
        "network.snr_spread_db": 4,
    },
    "beams": {
        "network.mode": "beams",
        "network.stations": [{"angle_deg": -20}, {}],
        "csi.pilot_snr_db": 10,
        "beams.transmit_antennas": 8,
        "beams.receive_antennas": 2,
        "beams.rf_chains": 2,
        "beams.spread_deg": 30,
    },
}
# The least that makes each optional section and each kind of list entry show its defaults.
MINIMAL = [
    {},
    {
        "budget": {},
        "phases": [{"slots": 10}],
        "relays": {"hops": [{}]},
        "network": {"stations": [{}]},
        "adaptation": {"table": [{"block_error": 0.1}]},
    },
    {"orbit": {"elements_file": "constellation.tle", "latitude_deg": 0, "longitude_deg": 0}},
]

ONCE, CODED = "--vary protocol.schemes=once", "--vary protocol.schemes=coded"
SHORT = "--set run.slots=20000"
SWEEPS = {
    "default_length": "leo600 --vary link.snr_db=6 --set protocol.schemes=coded",
    "default_length_sparse_periodic": f"empty.toml {CODED} --set traffic.period_slots=200",
    "default_length_sparse": f"empty.toml {ONCE} --set traffic.arrival_probability=0.001",
    "default_length_long_delay": "geo --vary protocol.schemes=repeat",
    # The same job as the first, so that the store holds two plans of it.
    "slots": "leo600 --vary link.snr_db=6 --set protocol.schemes=coded --set run.slots=170001",
    "all_schemes": f"empty.toml --vary link.feedback_delay_slots=2 {SHORT}",
    "warmup": f"empty.toml --vary run.warmup_slots=0,777 --set protocol.schemes=lharq {SHORT}",
    "precision": f"empty.toml {CODED} --set run.precision=0.006 --set run.seed=5",
    "precision_not_reached": f"empty.toml {ONCE} --set run.precision=1e-5 --set run.slots=150000 "
    "--set run.precision_metric=aoi",
    "periodic": f"empty.toml {CODED} --set traffic.period_slots=7 {SHORT}",
    "phases": f"empty.toml {SKY} --vary link.snr_db=11 --set run.slots=50000",
    "correlated": f"empty.toml {CODED} --set fading.coherence_slots=20 --set run.slots=60000",
    "trace": f"empty.toml {CODED} --set fading.model=trace --set fading.trace_file=trace.csv "
    f"--set fading.trace_slots_per_sample=3 {SHORT}",
    "table": f"empty.toml --vary protocol.schemes=lharq {TABLE} {SHORT}",
    "adaptation": "adapted.toml --vary run.slots=64000",
    **{
        mode: f"empty.toml {CODED} --set network.mode={mode} --set network.count=2 "
        f"--set link.snr_db=8 {SHORT}"
        for mode in ("shared", "broadcast", "beams")
    },
    # Where a seed places the stations is part of the link: the closed forms depend on it.
    "interferers": f"empty.toml {ONCE} --set network.count=3 {SHORT}",
    "orbit": f"empty.toml {ONCE} {ORBIT}",
    "orbit_replications": f"empty.toml {CODED} {ORBIT} --set orbit.replications=2",
    "ldpc": f"empty.toml --vary protocol.schemes=lharq {LDPC} --set run.slots=800",
}

LONG = "--set run.slots=200000"
FILES = "--output out.csv --plot out.png"
# Each begins with how the tests are to compare its JSON.
COMMANDS = {
    "init": "exact init",
    "init_flags": "exact init init.toml --preset geo --force",
    "run": f"simulated run {LONG} --set link.snr_db=3 --output out.csv",
    "run_flags": "simulated run paper --set protocol.schemes=lharq --set run.slots=40000 "
    "--workers 2 --output out.json --plot out.svg --report out.html --log out_log.csv",
    "run_stations": "simulated run empty.toml --set network.mode=shared --set network.count=2 "
    f"--set network.snr_spread_db=5 --set protocol.schemes=repeat {LONG} --output out.csv",
    "run_optimized": f"simulated run optimized.toml {LONG}",
    "run_adapted": f"simulated run adapted.toml {LONG}",
    "run_orbit": f"shape run empty.toml {ORBIT} --set protocol.schemes=once --output out.csv",
    "run_ldpc": f"shape run empty.toml {LDPC} --set protocol.schemes=once --set run.slots=400 "
    "--output out.csv",
    "analyze": "exact analyze --set traffic.arrival_probability=1 --output out.csv --plot out.pdf "
    "--set link.feedback_delay_slots=0 --set link.snr_db=2",
    "analyze_table": f"exact analyze empty.toml {TABLE} --set protocol.schemes=once,lharq "
    "--set traffic.arrival_probability=1",
    "sweep": "simulated sweep --vary link.snr_db=0:4:4 --vary fading.shadowing=light,average "
    f"--set protocol.schemes=repeat {LONG} --metric aoi --without-transit --store out.db "
    f"--workers 1 {FILES} --report out.html",
    "optimize": "shape optimize --set protocol.schemes=coded --minimize aoi --budget-slots 1e6 "
    f"--require duty_cycle<=0.5 --save out.toml --store out.db --workers 1 {FILES} "
    "--report out.html",
    "optimize_infeasible": "shape optimize leo600 --set protocol.schemes=repeat "
    "--maximize delivery_ratio --require aoi<=0.5 --budget-slots 3e5",
    "optimize_adapt": f"shape optimize empty.toml {SKY} --adapt --budget-slots 1e6",
    "measure": f"exact measure log.csv {FILES} --report out.html",
    "measure_flags": "exact measure odd_log.csv --generated made --received heard --sequence n "
    "--source who --date-order dmy --time-zone Europe/Paris",
    "fit": f"fitted fit trace.csv --column snr_db {FILES}",
    "passes": "passes passes constellation.tle --lat 45.2 --lon 5.7 --output out.csv",
    "passes_flags": "passes passes constellation.tle --lat -33.9 --lon 18.4 --satellite DEMOSAT-2 "
    "--start 2026-03-15T00:00:00Z --hours 30 --min-elevation 5 --plot out.png",
    "bler": "bler bler --info-bits 32 --coded-bits 64 --snr-db 1",
    "bler_flags": "bler bler --info-bits 64 --coded-bits 160 --snr-db -4:-2:2 --modulation bpsk "
    f"--frames 1000 --known-bits 0,24 --crc --seed 3 --workers 1 {FILES}",
}

ERRORS = (0.6, 0.3)
FORMULAS = {
    "analysis.theorems.theorem_1": ([0.6, 0.5, 0.4], [0.3, 0.2, 0.1]),
    "analysis.theorems.theorem_1_iid": (*ERRORS, 4),
    "analysis.theorems.sensitivities": (0.1, 0.5, 1, 100),
    "analysis.theorems.decay_for_target": (0.1, 1, 100, 0.11),
    "analysis.as_printed.backtrack_error": (1.2, 1, 200, 0.3),
    "analysis.as_printed.block_error": (1.2, 1, 200),
    "analysis.as_printed.conditional_depth": (0.2, 3),
    "analysis.as_printed.cycle_area": (2.5, 10, 0.4),
    "analysis.as_printed.error_slope_in_weight": (0.1, 0.5, 100),
    "analysis.as_printed.fading_density": (0.8, 0.126, 10.1, 0.835),
    "analysis.as_printed.mean_depth": (*ERRORS, 4),
    "analysis.as_printed.mean_depth_from_terms": (*ERRORS, 4),
    "analysis.as_printed.need_probability": (2, 5, 1.5),
    "analysis.as_printed.round_probability": (0.6, 3),
}
CALLABLES = [
    *("simulate", "analyze", "sweep", "optimize", "measure", "Sender", "Receiver"),
    *(f"Scenario.{name}" for name in ("load", "with_settings", "to_toml", "to_dict")),
    *(f"Sender.{name}" for name in ("tick", "hear", "hello", "goodbye")),
    *(f"Receiver.{name}" for name in ("receive", "feedback")),
    *FORMULAS,
]


def printed(*arguments):
    with contextlib.redirect_stdout(io.StringIO()) as out, contextlib.suppress(SystemExit):
        main([*map(str, arguments), "--json"])
    return json.loads(out.getvalue())


def portable(text):
    """Cut the directory off file names, which 1.0 makes absolute."""
    return re.sub(r'"/[^"]*/([^"/]+)"', r'"\1"', text)


def save(name, entries):
    text = portable(json.dumps(entries, indent=1))
    (DATA / f"{name}.json.gz").write_bytes(gzip.compress(text.encode(), mtime=0))


def write_files():
    examples = REPOSITORY / "examples" / "data"
    shutil.copy(examples / "constellation.tle", ".")
    for source, name, rows in (("log.csv", "log.csv", 60), ("snr_trace.csv", "trace.csv", 200)):
        lines = (examples / source).read_text().splitlines(keepends=True)
        Path(name).write_text("".join(lines[: rows + 1]))
    Path("odd_log.csv").write_text(ODD_LOG)
    Path("empty.toml").touch()
    for command in WRITTEN_BY_COMMANDS:
        printed(*shlex.split(command))
    assert freshlink.Scenario.load("adapted.toml").adaptation.table


def changes(document, default):
    """Return what differs from the defaults, which are recorded once."""
    if not (isinstance(document, dict) and isinstance(default, dict)):
        return document
    return {k: changes(v, default[k]) for k, v in document.items() if v != default[k]}


def record_scenarios():
    default = freshlink.Scenario().to_dict()
    minimal = [{"sections": s, "dict": freshlink.Scenario(**s).to_dict()} for s in MINIMAL]
    keys = {
        f"{section}.{key}"
        for each in minimal
        for section, table in each["dict"].items()
        if isinstance(table, dict)
        for key in table
    }
    assert not (unset := keys.difference(*SETTINGS.values())), unset
    files = {
        path.name: changes(freshlink.Scenario.load(path).to_dict(), default)
        for path in sorted(Path().glob("*.toml"))
    }
    for name, settings in SETTINGS.items():
        scenario = freshlink.Scenario().with_settings({"name": name} | settings)
        Path(f"to_toml_{name}.toml").write_text(portable(scenario.to_toml()), encoding="utf-8")
        files[f"to_toml_{name}.toml"] = changes(scenario.to_dict(), default)
    presets = {name: changes(freshlink.Scenario.load(name).to_dict(), default) for name in PRESETS}
    save(
        "scenarios", {"minimal": minimal, "settings": SETTINGS, "presets": presets, "files": files}
    )


def record_store():
    sweeps = {}
    for name, line in SWEEPS.items():
        arguments = ["sweep", *shlex.split(line), "--store", "store.db"]
        document = printed(*arguments)
        assert document["simulated_slots"] > 0, name
        sweeps[name] = {"arguments": arguments, "json": document}
    save("sweeps", sweeps)
    (DATA / "store.db.gz").write_bytes(gzip.compress(Path("store.db").read_bytes(), mtime=0))
    Path("store.db").unlink()


def header(path):
    with path.open(newline="") as table:
        return next(csv.reader(table))


def record_commands():
    default, commands = freshlink.Scenario().to_dict(), {}
    for name, line in COMMANDS.items():
        comparison, *arguments = shlex.split(line)
        with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
            shutil.copytree(DATA / "files", ".", dirs_exist_ok=True)
            document = printed(*arguments)
            written = sorted(Path().glob("out*"))
            columns = {path.name: header(path) for path in written if path.suffix == ".csv"}
        if "scenario" in document:
            document["scenario"] = changes(document["scenario"], default)
        commands[name] = {
            "arguments": arguments,
            "comparison": comparison,
            "files": [path.name for path in written],
            "columns": columns,
            "json": document,
        }
    save("commands", commands)


def signature(name):
    parameters = inspect.signature(public(name)).parameters.values()
    return [
        {"name": each.name, "positional": each.kind is each.POSITIONAL_OR_KEYWORD}
        | ({} if each.default is each.empty else {"default": each.default})
        for each in parameters
    ]


def evaluated(name, arguments):
    value = public(name)(*arguments)
    if isinstance(value, tuple):
        extra = {"average_age": value.average_age} if hasattr(value, "average_age") else {}
        value = value._asdict() | extra
    return {"arguments": arguments, "value": value}


def flags():
    return {
        name: {
            flag: not option.is_flag
            for option in command.params
            for flag in option.opts
            if flag.startswith("-")
        }
        for name, command in typer.main.get_command(app).commands.items()
    }


def record_surface():
    with tempfile.TemporaryDirectory() as scratch:
        sent, received = over_loopback(Path(scratch), ["one", "two", "three"])
    blank = {
        kind: {key: of_type() for key, of_type in typing.get_type_hints(kind).items()}
        for kind in (Claim, Timing)
    }
    surface = {
        "names": {
            "freshlink": freshlink.__all__,
            **{module.__name__: module.__all__ for module in (theorems, as_printed)},
        },
        "signatures": {name: signature(name) for name in CALLABLES},
        "formulas": {name: evaluated(name, values) for name, values in FORMULAS.items()},
        "flags": flags(),
        "send": sent,
        "receive": received,
        "reproduce": {"claims": [blank[Claim]], "timings": [blank[Timing]]},
    }
    save("surface", surface)


def record_results():
    """Record the Python results, which `test_python.py` makes again."""
    link = freshlink.Scenario.load("leo600", {"protocol.schemes": ["repeat"], "run.slots": 50_000})
    results = {
        "simulate": freshlink.simulate(link),
        "analyze": freshlink.analyze(link),
        "sweep": freshlink.sweep(link, {"link.snr_db": [2, 5]}),
        "optimize": freshlink.optimize(link, require=["duty_cycle<=0.5"], budget_slots=3e5),
        "measure": freshlink.measure("log.csv"),
    }
    default = freshlink.Scenario().to_dict()
    entries = {}
    for name, result in results.items():
        document = result.to_dict()
        if "scenario" in document:
            document["scenario"] = changes(document["scenario"], default)
        entries[name] = {"columns": list(result.to_frame().columns), "json": document}
    save("results", entries)


LINK = {
    "code": {"model": "erasure", "block_error": 0.4},
    "link": {"feedback_delay_slots": 4},
    "protocol": {"beta": 0, "window": 64},
}
SESSION = 1_773_446_400_000


def step(receiver, frame):
    updates = receiver.receive(frame)
    listed = [[u.sequence, u.generated_at, u.payload.hex()] for u in updates]
    return {"frame": frame.hex(), "updates": listed}


def stream(key, is_bound):
    """Record what gets through a lossy link; with no feedback, frames never get a token."""
    sender = freshlink.Sender("coded", freshlink.Scenario(**LINK), key=key, session=SESSION)
    receiver, rng = freshlink.Receiver(key=key), random.Random(4)
    steps, sent = [step(receiver, sender.hello())], []
    for tick in range(60):
        if is_bound and tick % 12 == 0:
            sender.hear(receiver.feedback())
        update = None
        if tick < 36 and tick % 3 != 2:
            # Some are empty or end in zeros, which a coded frame leaves off.
            update = rng.randbytes(rng.choice([0, 3, 9])) + b"\0" * (tick % 2)
            sent.append([len(sent), 1_773_446_400 + tick, update.hex()])
        frame = sender.tick(update, 1_773_446_400 + tick)
        if frame and rng.random() > 0.3:
            steps.append(step(receiver, frame))
    steps.append(step(receiver, sender.goodbye()))
    assert all(update in sent for each in steps for update in each["updates"])
    assert any(each["updates"] and int(each["frame"][:2], 16) & 7 == 1 for each in steps)
    return {"steps": steps, "counts": receiver.counts}


def exchange(key):
    """Record a default sender's four updates, of which the second is lost, and each answer."""
    sender = freshlink.Sender(key=key, session=SESSION)
    plain, restarted = freshlink.Receiver(key=key), freshlink.Receiver(key=key, restarted=True)
    hello, payloads = sender.hello(), [b"21.5 C", b"lost", b"", bytes(range(130))]
    opening = [sender.tick(payload, 1000 + index) for index, payload in enumerate(payloads)]
    for frame in (opening[0], *opening[2:]):
        plain.receive(frame)
        restarted.receive(frame)
    feedback = plain.feedback()
    sender.hear(feedback)
    bound_hello, stranger = sender.hello(), freshlink.Receiver(key=key)
    stranger.receive(bound_hello)
    frames = {
        "hello": hello,
        "feedback": feedback,
        "restarted_feedback": restarted.feedback(),
        "bound_hello": bound_hello,
        "reset": stranger.feedback(),
        "bound_update": sender.tick(b"bound", 1004),
        "bound_goodbye": sender.goodbye(),
    }
    return {
        "payloads": [payload.hex() for payload in payloads],
        "opening": [frame.hex() for frame in opening],
    } | {name: frame.hex() for name, frame in frames.items()}


def record_frames():
    keys = {"crc": None, "keyed": b"a key of enough bytes"}
    save(
        "frames",
        {
            name: {
                "key": key and key.hex(),
                "session": SESSION,
                "streams": {"opening": stream(key, False), "bound": stream(key, True)},
                **exchange(key),
            }
            for name, key in keys.items()
        },
    )


def record():
    difference = ["git", "-C", REPOSITORY, "diff", "--quiet", "c0bc4ce", "--", "src", "examples"]
    if subprocess.run(difference).returncode or REPOSITORY not in Path(freshlink.__file__).parents:
        sys.exit("this is not the freshlink of commit c0bc4ce")
    warnings.simplefilter("ignore", freshlink.FreshlinkWarning)
    shutil.rmtree(DATA, ignore_errors=True)
    (DATA / "files").mkdir(parents=True)
    with contextlib.chdir(DATA / "files"):
        write_files()
        record_scenarios()
        record_store()
        record_commands()
        record_results()
    record_surface()
    record_frames()


if __name__ == "__main__":
    record()
