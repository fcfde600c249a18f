"""Write `data/`. It must import the freshlink of commit c3eb20f, release 1.1.0, and no later one.

    mkdir old && git archive c3eb20f src | tar -x -C old
    PYTHONPATH=old/src python -m tests.release_1_1.record

No test imports this program, so it alone may use that commit's internal names.
"""

import contextlib
import gzip
import json
import random
import shlex
import shutil
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path

import freshlink
from freshlink.analysis import as_printed, theorems
from freshlink.scenario.sources import PRESETS
from tests.release_1_0 import record as first
from tests.release_1_0.record import header, portable, printed, signature, step
from tests.release_1_0.support import over_loopback
from tests.release_1_1.support import DATA

POLICY_FILE = '''"""Two schemes as a user wrote them for release 1.1."""

import freshlink


@freshlink.policy(gap_slots=(0, 8), least_saving=[0.5, 2.0])
def spaced(sender, gap_slots=2, least_saving=1.0):
    if sender.is_acknowledged:
        return freshlink.CODED if sender.need_probability > 0.5 else freshlink.WAIT
    if sender.copies and sender.silent_slots < gap_slots:
        return gap_slots - sender.silent_slots
    return freshlink.SEND if sender.expected_saving_slots > least_saving else freshlink.WAIT


@freshlink.policy
def curious(sender):
    """Read every other fact that a policy is told."""
    age_s = (sender.receiver_age_slots - sender.update_age_slots) * sender.slot_s
    is_busy = sender.blocks_sent > 0.4 * sender.slot
    if is_busy or sender.blocks_in_flight > sender.feedback_delay_slots:
        return 3
    if sender.is_new and age_s > 2.5 * sender.slot_s:
        return freshlink.SEND
    chance = 0.5 + (sender.error_estimate - sender.block_error) / 2
    if sender.backlog > 1 and sender.missing and sender.random < chance:
        return freshlink.CODED
    return freshlink.WAIT
'''

LORA = {
    "radio.type": "lora",
    "radio.spreading_factor": 9,
    "link.snr_db": -6,
    "traffic.mean_interval_s": "2 min",
}
# These set the keys of release 1.1 that its presets leave alone.
SETTINGS = {
    "lora": LORA
    | {
        "link.feedback_loss": 0.1,
        "radio.coding_header_bytes": 6,
        "radio.implementation_loss_db": 1,
        "radio.duty_cycle_limit": 0.1,
        "radio.duty_cycle_window_s": "10 min",
        "radio.coding_rate": "4/6",
        "energy.tx_ma": 45,
        "energy.listen_s": 0.2,
        "protocol.schemes": ["oldest-first", "newest-first", "least-age", "coded"],
        "protocol.max_repairs": 2,
        "protocol.duty_cycle_target": 0.002,
    },
    "aloha": LORA | {"fleet.devices": 40, "fleet.jitter_s": 5, "run.slots": 200_000},
    "slotted_aloha": {
        "radio.type": "lr-fhss",
        "radio.data_rate": "DR9",
        "radio.required_snr_db": 6,
        "link.snr_db": 14,
        "traffic.period_s": "5 min",
        "fleet.devices": 20,
        "fleet.access": "slotted-aloha",
        "fleet.channels": 2,
        "fleet.capture_db": 6,
        "fleet.snr_spread_db": 3,
        "fleet.start": "busy",
    },
    "sub_packets": {"code.sub_packets": 4},
    "bent_pipe": {
        "radio.type": "lora",
        "link.snr_db": -10,
        "traffic.period_s": "20 min",
        "orbit.elements_file": "constellation.tle",
        "orbit.latitude_deg": 45.2,
        "orbit.longitude_deg": 5.7,
        "orbit.height_m": 1200,
        "orbit.knows_passes": False,
        "orbit.backhaul": "bent-pipe",
        "orbit.gateways": [{"latitude_deg": 48, "longitude_deg": 11, "height_m": 600}],
    },
}
# The least that makes each new section and list entry show its defaults.
MINIMAL = [
    {},
    {"radio": {"type": "lora"}, "energy": {}, "fleet": {}, "budget": {}},
    {"radio": {"type": "lr-fhss"}},
    {"radio": {"type": "nb-iot"}},
    {
        "orbit": {
            "walker": "53:24/6/1",
            "latitude_deg": 0,
            "longitude_deg": 0,
            "backhaul": "bent-pipe",
            "gateways": [{"latitude_deg": 1, "longitude_deg": 1}],
        }
    },
]

ONCE, SHORT = "--set protocol.schemes=once", "--set run.slots=20000"
POLICY = "init_geo.toml --policy own_policy.py --set protocol.schemes=spaced,curious"
DAY = "--set orbit.hours=24 --set orbit.replications=3"
ORBIT_FLEET = f"init_lr-fhss-leo.toml {DAY} --set fleet.jitter_s=240 {ONCE}"
TUNING = (
    "optimize init_nbiot-geo.toml --set protocol.schemes=repeat --minimize duty_cycle "
    "--require aoi_s<=31min --tune traffic.period_s=10min:2h --tune radio.repetitions=4,8"
)
# The name of each result on an orbit begins with "orbit_".
STORED = {
    "fixed_link": "sweep init_leo600.toml --vary link.snr_db=3,6 "
    f"--set protocol.schemes=repeat,lharq,age-aware {SHORT}",
    "fixed_link_default_length": "sweep init_geo.toml --vary protocol.schemes=coded",
    "fixed_link_nb_iot_energy": "sweep init_nbiot-geo.toml --vary radio.repetitions=4,8 "
    "--set protocol.schemes=repeat --set run.slots=2000000",
    "fixed_link_lora_energy": "sweep to_toml_lora.toml --vary link.snr_db=-6 "
    "--set run.slots=400000",
    "fixed_link_policy": f"sweep {POLICY} --vary policy.gap_slots=1,4 {SHORT}",
    "fixed_link_aloha_fleet": "sweep to_toml_aloha.toml --vary fleet.devices=10,40 "
    "--set protocol.schemes=once,repeat",
    "fixed_link_optimize": "optimize init_leo600.toml --set protocol.schemes=repeat "
    "--require duty_cycle<=0.5 --budget-slots 3e5",
    "orbit_instant": f"sweep init_lora-leo.toml {DAY} --set orbit.backhaul=instant "
    "--vary traffic.period_s=1h,1d --set protocol.schemes=repeat",
    "orbit_store_and_forward": f"sweep init_nbiot-leo.toml {DAY} "
    "--vary protocol.schemes=once,newest-first",
    "orbit_bent_pipe": "sweep to_toml_bent_pipe.toml --set orbit.replications=3 "
    "--vary protocol.schemes=once",
    "orbit_fleet": f"sweep {ORBIT_FLEET} --vary fleet.devices=30",
}

# Each begins with how the tests are to compare its JSON. All write a CSV file too.
COMMANDS = {
    "run": "simulated run init_leo600.toml --set run.slots=100000 "
    "--set protocol.schemes=repeat,lharq",
    "run_stations": "simulated run init_leo600.toml --set network.mode=shared "
    f"--set network.count=2 {ONCE} --set run.slots=100000",
    "run_nb_iot": "simulated run init_nbiot-geo.toml --set protocol.schemes=once,repeat",
    "run_lora": "simulated run to_toml_lora.toml --set run.slots=4000000",
    "run_policy": f"simulated run {POLICY} --set run.slots=200000",
    "run_fleet": "simulated run to_toml_aloha.toml --set protocol.schemes=once,repeat",
    "run_slotted_fleet": f"simulated run to_toml_slotted_aloha.toml {ONCE} --set run.slots=100000",
    "run_orbit": f"shape run init_lora-leo.toml {DAY} {ONCE}",
    "run_orbit_fleet": f"shape run {ORBIT_FLEET} --set fleet.devices=30",
    "analyze": "exact analyze init_leo600.toml",
    "analyze_radio": f"exact analyze init_nbiot-geo.toml {ONCE}",
    "sweep": f"simulated sweep init_nbiot-geo.toml {ONCE} --vary radio.repetitions=4,8 "
    "--vary traffic.period_s=10min,1h",
    "sweep_fleet": f"simulated sweep to_toml_aloha.toml {ONCE} --vary fleet.devices=10,40",
    "sweep_orbit": f"shape sweep init_lora-leo.toml {DAY} {ONCE} --vary orbit.latitude_deg=0,60",
    "optimize": "shape optimize init_leo600.toml --set protocol.schemes=repeat --minimize aoi "
    "--require duty_cycle<=0.5 --budget-slots 3e5",
    "optimize_tune": f"shape {TUNING} --budget-slots 1e9",
    "optimize_orbit": f"shape optimize init_lora-leo.toml {DAY} {ONCE} --minimize aoi_s "
    "--tune radio.spreading_factor=11,12 --budget-slots 1e6",
    "optimize_capacity": f"shape optimize to_toml_aloha.toml {ONCE} --tune fleet.devices=5:100 "
    "--maximize fleet.devices --require delivery_ratio>=0.7",
    "measure": "exact measure log.csv",
    "fit": "fitted fit trace.csv --column snr_db --unit db",
    "passes": "passes passes constellation.tle --lat 45.2 --lon 5.7 --height 1200 --hours 12",
    "bler": "bler bler --info-bits 32 --coded-bits 64 --snr-db 0:1:1 --frames 1000",
}
CALLABLES = [
    *first.CALLABLES,
    *("fit", "passes", "bler", "reproduce"),
    *(f"Sender.{name}" for name in ("submit", "rest", "room_bytes")),
]


def save(name, entries):
    text = portable(json.dumps(entries, indent=1))
    (DATA / f"{name}.json.gz").write_bytes(gzip.compress(text.encode(), mtime=0))


def write_files():
    for name in ("constellation.tle", "log.csv", "trace.csv"):
        shutil.copy(first.DATA / "files" / name, ".")
    Path("own_policy.py").write_text(POLICY_FILE)
    printed("init", "init.toml")
    for preset in PRESETS:
        printed("init", f"init_{preset}.toml", "--preset", preset)
    for name, settings in SETTINGS.items():
        scenario = freshlink.Scenario().with_settings({"name": name} | settings)
        Path(f"to_toml_{name}.toml").write_text(portable(scenario.to_toml()), encoding="utf-8")
    assert printed(*shlex.split(TUNING), "--save", "optimized.toml")["best"]


def link_of(path):
    """Return the link that a file describes, from the shortest of runs."""
    scenario = freshlink.Scenario.load(path)
    if not scenario.orbit:
        return {"settings": {}, "json": freshlink.analyze(scenario).to_dict()["link"]}
    settings = {"orbit.hours": 24, "orbit.replications": 2, "protocol.schemes": ["once"]}
    link = freshlink.simulate(scenario.with_settings(settings)).to_dict()["link"]
    return {"settings": settings, "json": link}


def record_scenarios():
    files = {
        path.name: {"dict": freshlink.Scenario.load(path).to_dict(), "link": link_of(path)}
        for path in sorted(Path().glob("*.toml"))
    }
    minimal = [{"sections": s, "dict": freshlink.Scenario(**s).to_dict()} for s in MINIMAL]
    save("scenarios", {"minimal": minimal, "files": files, "presets": list(PRESETS)})


def record_store():
    stored = {}
    for name, line in STORED.items():
        arguments = [*shlex.split(line), "--store", "store.db"]
        document = printed(*arguments)
        assert document["simulated_slots"] > 0, name
        stored[name] = {"arguments": arguments, "json": document}
    save("stored", {"python": sys.version_info[:2], "commands": stored})
    (DATA / "store.db.gz").write_bytes(gzip.compress(Path("store.db").read_bytes(), mtime=0))
    Path("store.db").unlink()


def record_commands():
    commands = {}
    for name, line in COMMANDS.items():
        comparison, *arguments = shlex.split(f"{line} --output out.csv")
        commands[name] = {
            "arguments": arguments,
            "comparison": comparison,
            "json": printed(*arguments),
            "columns": header(Path("out.csv")),
        }
        Path("out.csv").unlink()
    printed("run", "init_leo600.toml", *shlex.split(f"{ONCE} {SHORT}"), "--log", "out.csv")
    save("commands", {"commands": commands, "log_columns": header(Path("out.csv"))})
    Path("out.csv").unlink()


def record_surface():
    with tempfile.TemporaryDirectory() as scratch:
        sent, received = over_loopback(Path(scratch), ["one", "two", "three"])
        verdicts = printed("reproduce", "--out", scratch, "--quick")
        columns = {name: header(Path(scratch, f"{name}.csv")) for name in verdicts}
    surface = {
        "names": {module.__name__: module.__all__ for module in (freshlink, theorems, as_printed)},
        "signatures": {name: signature(name) for name in CALLABLES},
        "flags": first.flags(),
        "send": sent,
        "receive": received,
        "reproduce": {
            "json": {name: rows[:1] for name, rows in verdicts.items()},
            "claim_ids": [claim["id"] for claim in verdicts["claims"]],
            "columns": columns,
        },
    }
    save("surface", surface)


LINK = {
    "code": {"model": "erasure", "block_error": 0.3},
    "link": {"feedback_delay_slots": 2},
    "protocol": {"beta": 0, "window": 256},
}
# The scheme, and the arguments of both ends.
CONVERSATIONS = {
    "sliced": ("newest-first", {"max_frame_bytes": 36}),
    "sliced_keyed": ("newest-first", {"max_frame_bytes": 40, "key": b"a key of enough bytes"}),
    "compact": ("newest-first", {"max_frame_bytes": 30, "compact": True}),
    "compact_coded": ("coded", {"max_frame_bytes": 51, "compact": True}),
}


def conversation(scheme, ends):
    """Record both ends through an outage, which leaves more to report on than a frame holds."""
    link, rng = freshlink.Scenario(**LINK), random.Random(4)
    sender = freshlink.Sender(scheme, link, session=first.SESSION, **ends)
    receiver, ticks = freshlink.Receiver(**ends), []
    for tick in range(420):
        update = rng.randbytes(rng.choice([0, 1, 2])) if tick < 330 and tick % 3 != 2 else None
        # The clock jumps once by more than a compact time can hold.
        generated_at = 1_773_446_400 + tick + 50_000 * (tick > 20)
        frame = sender.tick(update, generated_at)
        entry = {"update": None if update is None else update.hex(), "generated_at": generated_at}
        entry["sent"] = frame and frame.hex()
        if frame and not 40 < tick < 220 and rng.random() > 0.3:
            entry["updates"] = step(receiver, frame)["updates"]
            entry["feedback"] = receiver.feedback().hex()
            entry["is_heard"] = tick >= 15  # until then, frames must be long
            if entry["is_heard"]:
                sender.hear(bytes.fromhex(entry["feedback"]))
        ticks.append(entry | {"sender": [sender.acknowledged_at, sender.unacknowledged]})
    return {
        "scheme": scheme,
        "ends": ends | {"key": ends["key"].hex() if "key" in ends else None},
        "ticks": ticks,
        "counts": {"sender": dict(sender.counts), "receiver": dict(receiver.counts)},
    }


def record_frames():
    conversations = {name: conversation(*each) for name, each in CONVERSATIONS.items()}
    save("frames", {"link": LINK, "session": first.SESSION, "conversations": conversations})


def record():
    source = Path(freshlink.__file__).parents[2]
    git = ["git", "--git-dir", first.REPOSITORY / ".git", "--work-tree", source]
    if subprocess.run([*git, "diff", "--quiet", "c3eb20f", "--", "src"], cwd=source).returncode:
        sys.exit("this is not the freshlink of commit c3eb20f")
    warnings.simplefilter("ignore", freshlink.FreshlinkWarning)
    sys.dont_write_bytecode = True  # or the policy file would leave some
    shutil.rmtree(DATA, ignore_errors=True)
    (DATA / "files").mkdir(parents=True)
    with contextlib.chdir(DATA / "files"):
        write_files()
        record_scenarios()
        record_store()
        record_commands()
    record_frames()
    record_surface()


if __name__ == "__main__":
    record()
