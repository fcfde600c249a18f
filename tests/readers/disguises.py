"""Random logs whose answers are known, and ways to disguise them that change no answer."""

import string
from dataclasses import dataclass

import numpy as np
import pandas as pd

START_S = 1_933_999_200
NAMES = {
    "generated": "sampled_at",
    "received": "received_at",
    "sequence": "fcnt",
    "source": "device_id",
}


@dataclass
class Case:
    text: str
    answer: list
    """For each device: its updates generated and delivered, and its AoI."""
    flags: dict
    """The true column of each role, or "none"."""


def make_case(seed):
    random = np.random.default_rng(seed)
    traits = ("generated", "sequence", "payload", "copies", "rejoins", "is_poisson")
    has = {trait: random.random() < 0.5 for trait in traits}
    has["copies"] &= has["generated"] or has["sequence"] or has["payload"]
    devices = int(random.choice([1, 2, 3, 7]))
    name = random.choice(["buoy-{}", "99900010{}", "A84041FFFE0000{}B"])
    made = [device_rows(random, name.format(index), has) for index in range(devices)]
    frame = pd.DataFrame([row for rows, _ in made for row in rows])
    absent = [role for role in ("generated", "sequence", "payload") if not has[role]]
    frame = frame.drop(columns=absent + ["dev_addr"] * (not has["rejoins"] or not has["sequence"]))
    frame = frame.sort_values("received", ignore_index=True)
    is_steady = not (has["is_poisson"] or has["copies"])
    frame = with_other_messages(random, with_decoys(random, frame, is_steady))
    frame = reordered(random, frame)

    spell = random.choice([as_date, lambda seconds: (seconds * 1000).round().astype("Int64")])
    for column in frame.columns.intersection(["generated", "received", "stored"]):
        frame[column] = spell(frame[column] + START_S)
    share = random.choice([0, 0.5, 1])
    names = {
        column: nonsense(random) if random.random() < share else NAMES.get(column, column)
        for column in frame
    }
    flags = {role: names.get(role, "none") for role in NAMES}
    frame = frame[random.permutation(frame.columns)].rename(columns=names)
    is_json = random.random() < 0.3
    text = frame.to_json(orient="records", lines=True) if is_json else frame.to_csv(index=False)
    return Case(text, sorted(answer for _, answer in made), flags)


def device_rows(random, name, has):
    """Return one device's rows, and its answer from the areas under the sawtooth."""
    count, period_s = random.integers(20, 70), random.choice([60, 300, 300, 900])
    gaps = (
        random.exponential(1, count) + 0.2 if has["is_poisson"] else random.normal(1, 0.01, count)
    )
    generated = (period_s * (random.random() + gaps.cumsum())).round(3)
    received = (generated + random.uniform(3, 6, count)).round(3)
    arrives = random.random(count) > random.choice([0, 0.1, 0.3])
    rejoin = random.integers(8, count - 8) if has["rejoins"] else count
    arrives[[0, rejoin - 1, rejoin % count, -1]] = True  # other losses could not be seen
    first = random.choice([0, 0, 700, 65_500])
    rows = []
    for index in np.flatnonzero(arrives):
        row = {
            "source": name,
            "sequence": (first + index) % 65_536 if index < rejoin else index - rejoin,
            "dev_addr": f"26F{name[-2:]}{int(index < rejoin)}A",
            "payload": "C" + random.bytes(6).hex(),
            "generated": generated[index],
        }
        copies = random.integers(1, 4) if has["copies"] else 1
        spread_s = 0.2 if has["generated"] or has["sequence"] else 0
        rows += [row | {"received": received[index] + spread_s * n} for n in range(copies)]
    ends, starts = received[arrives], (generated if has["generated"] else received)[arrives]
    area = ((ends[1:] - starts[:-1]) ** 2 - (ends[:-1] - starts[:-1]) ** 2).sum() / 2
    return rows, (count if has["sequence"] else len(ends), len(ends), area / np.ptp(ends))


def with_decoys(random, frame, is_steady):
    """Only a steady log without copies can refute a column that is named as the source."""
    rows = len(frame)
    decoys = {
        "src": lambda: random.choice(["mqtt", "http"][: 1 + is_steady], rows),
        "site": lambda: random.choice(["north", "south"], rows, p=[0.8, 0.2]),
        "sf": lambda: random.integers(7, 13, rows),
        "channel": lambda: np.arange(rows) % 3,
        "frequency": lambda: random.choice([1_616_100_000, 1_616_300_000], rows),
        "level": lambda: random.normal(20, 3, rows).round(2),
        "pulses": lambda: random.integers(0, 40, rows),
        "row": lambda: np.arange(rows),
        "uuid": lambda: ["F" + random.bytes(8).hex() for _ in range(rows)],
        "uptime": lambda: (frame.received + 4000).round().astype(int),
        "tx_time": lambda: random.uniform(0.05, 1.5, rows).round(3),  # an airtime
        "stored": lambda: frame.received + 0.7,
    }
    return frame.assign(**{name: make() for name, make in decoys.items() if random.random() < 0.3})


def with_other_messages(random, frame):
    """Add damaged frames and downlinks, which have a time, and notices, which have none."""
    parts = [frame]
    for column, usual, other in (("check", "CRC_OK", "CRC_BAD"), ("kind", "uplink", "downlink")):
        if random.random() < 0.3:
            frame[column] = usual
            extra = frame.sample(6, random_state=random).assign(**{column: other})
            parts.append(extra.assign(received=extra.received + 7))
    if random.random() < 0.3:
        parts.append(pd.DataFrame({"source": frame.source.iloc[:4], "notice": "battery low"}))
    whole = {column: "Int64" for column in frame if frame[column].dtype.kind == "i"}
    return pd.concat(parts, ignore_index=True).astype(whole)


def reordered(random, frame):
    by_time = frame.sort_values("received")
    by_device = by_time.sort_values("source", kind="stable")
    orders = [by_time, by_time[::-1], by_device, frame.sample(frac=1, random_state=random)]
    return orders[random.integers(4)]


def as_date(seconds):
    micros = pd.to_datetime((seconds * 1000).round(), unit="ms")
    return micros.dt.strftime("%Y-%m-%dT%H:%M:%S.%fZ")


def nonsense(random):
    return "q" + "".join(random.choice(list(string.ascii_lowercase), 6))
