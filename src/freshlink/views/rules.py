"""A scheme at its settings, in words for whoever writes the firmware."""

from collections.abc import Iterable

from freshlink.link.system import System
from freshlink.protocol.scheme import Scheme
from freshlink.views.text import duration


def rule_facts(system: System, schemes: Iterable[str]) -> list[tuple[str, str]]:
    return [(name, f"{rule_text(system, system.scenario.scheme(name))}.") for name in schemes]


def rule_text(system: System, scheme: Scheme) -> str:
    scenario = system.scenario
    copies, repairs = scenario.max_copies, scenario.max_repairs
    if scenario.link.has_return_link:
        until = "until it is acknowledged" + f" or has had {copies} blocks" * bool(copies)
        mixes = "mixes of the unacknowledged ones while some are likely lost"
        mixes += f", at most {repairs} an update" * (repairs is not None)
    else:
        until, mixes = f"in {copies} blocks", f"{repairs} more with a mix of the recent ones"
    if scenario.protocol.send_threshold == 1 or repairs == 0:
        mixes = "nothing more"
    saving = duration(scenario.protocol.min_age_saving * system.slot_s, digits=3)
    rounds = scenario.protocol.max_rounds
    return scheme.rule.format(until=until, mixes=mixes, saving=saving, rounds=rounds)
