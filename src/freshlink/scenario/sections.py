"""The tables of a scenario, before the rules that span several keys are checked."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, ConfigDict, Field, PrivateAttr

from freshlink.key_types import ParameterValue, Text
from freshlink.keys import (
    Knob,
    Section,
    key,
    provided,
    under_fixed_loss,
)
from freshlink.protocol.scheme import Scheme
from freshlink.protocol.schemes import SCHEMES, STEERED_SCHEMES, USUAL_SCHEMES
from freshlink.scenario.device import Energy, Radio, Tariff
from freshlink.scenario.network import Beams, Fleet, Network
from freshlink.scenario.operation import Adaptation, Protocol, Run, Traffic
from freshlink.scenario.orbit import Access, Orbit
from freshlink.scenario.physical import (
    SERVING_MODES,
    Budget,
    Code,
    Csi,
    Fading,
    Interference,
    Link,
    Phase,
    Relays,
)

MAX_ASSUMPTIONS = 32
_USUAL_SENDS_PER_DAY = 24  # our assumption


def by_dotted_key(table: Any, prefix: str = "") -> Any:
    """TOML makes nested tables of a dotted key that has no quotes."""
    if not isinstance(table, dict):
        return table
    ranges: dict[str, Any] = {}
    for name, value in table.items():
        dotted_key = f"{prefix}{name}"
        is_nested = isinstance(value, dict)
        ranges |= by_dotted_key(value, f"{dotted_key}.") if is_nested else {dotted_key: value}
    return ranges


class Sections(Section):
    """These keys come before the first table."""

    model_config = ConfigDict(defer_build=True)  # only `Scenario` is ever validated

    format_version: Literal[1] = key(1, changes_sums=False)
    """The version of the file's format."""
    name: Text = key("", changes_sums=False)
    """The title of figures and reports. Default: the file's name."""
    link: Link = Link()
    radio: Radio | None = key(
        clashes=(
            *("code.model = threshold", "code.model = ldpc", "code.rates", "code.sub_packets"),
            *("protocol.payload = fixed", *SERVING_MODES),
        )
    )
    energy: Energy | None = key(
        title="it runs on a battery", changes_sums=False, knob=Knob("Battery", rank=-9)
    )
    tariff: Tariff | None = key(
        title="it pays for its data", changes_sums=False, knob=Knob("Price", rank=-9)
    )
    budget: Budget | None = None
    orbit: Orbit | None = key(
        title="satellites pass overhead",
        clashes=("phases", "fading.model = trace", *SERVING_MODES),
        knob=Knob("Sky", rank=-9),
    )
    access: Access | None = key(
        title="it sends only after a beacon",
        knob=Knob("Beacons", is_offered=lambda s: s.orbit, rank=-9),
    )
    fading: Fading = Fading()
    phases: Annotated[tuple[Phase, ...], Field(max_length=4096)] = key(
        (),
        unused=(provided(lambda s: s.phases and under_fixed_loss(s), "when code.model = erasure"),),
    )
    interference: Interference = Interference()
    relays: Relays = Relays()
    csi: Csi = Csi()
    code: Code = Code()
    network: Network = Network()
    beams: Beams = key(Beams(), is_design_choice=True)
    fleet: Fleet | None = key(
        title="many devices share the satellites",
        clashes=("code.model = ldpc", "code.rates", "code.sub_packets", *SERVING_MODES),
        knob=Knob("Fleet", rank=-9),
    )
    traffic: Traffic = key(Traffic(), is_design_choice=True)
    protocol: Protocol = key(Protocol(), is_design_choice=True)
    policy: Annotated[dict[str, ParameterValue], Field(max_length=256)] = key(
        {}, changes_sums=False, is_design_choice=True
    )
    """The table `[policy]`: values for the parameters of [your own schemes](policies.md). Default:
    those of the function."""
    assumptions: Annotated[
        dict[str, tuple[Any, Any]],
        Field(max_length=MAX_ASSUMPTIONS),
        BeforeValidator(by_dotted_key),
    ] = key({}, changes_sums=False)
    """The table `[assumptions]`: [a plausible range](devices.md#how-sure-the-answer-is) for each of
    some keys, as in `"energy.wake_mj" = [1000, 30000]`. Default: none."""
    adaptation: Adaptation = Adaptation()
    run: Run = Run()
    # A preset's keys may stop applying once others are overridden, which deserves no warning.
    _preset_keys: frozenset[str] = frozenset()
    _own_schemes: dict[str, Scheme] = PrivateAttr(default_factory=dict)

    def scheme(self, name: str) -> Scheme:
        return SCHEMES.get(name) or self._own_schemes[name]

    def any_scheme_reads(self, name: str) -> bool:
        """Say whether one of the schemes reads this key of `[protocol]`."""
        return any(name in self.scheme(scheme).keys for scheme in self.schemes)

    def parameters_of(self, scheme: Scheme) -> dict[str, float]:
        """Return the values in force for a user's scheme, each with the type of its default."""
        return {
            name: type(default)(self.policy.get(name, default))
            for name, (default, *_) in scheme.parameters.items()
        }

    @property
    def schemes(self) -> tuple[str, ...]:
        """The schemes to compare: those listed, else all that this link supports."""
        if self.protocol.schemes:
            return tuple(dict.fromkeys(self.protocol.schemes))
        protocol, offered = self.protocol, tuple(SCHEMES)
        if not (self.radio or self.fleet):
            is_steered = (
                protocol.duty_cycle_target or protocol.sends_per_day or self.traffic.on_demand
            )
            queues = tuple(
                name for name in offered if SCHEMES[name].queues and protocol.max_batch > 1
            )
            offered = USUAL_SCHEMES + queues + (STEERED_SCHEMES if is_steered else ())
        if self.code.rates:  # those in which each block's rate suits its own slot
            offered = tuple(name for name in offered if SCHEMES[name].sends_each_update_once)
        return tuple(name for name in offered if not obstacle(self, name)) + tuple(
            self._own_schemes
        )

    @property
    def max_batch(self) -> int:
        """The updates in a full block. Only the queues fill one."""
        most = self.protocol.max_batch
        return most if most > 1 and self.any_scheme_reads("max_batch") else 1

    def spending_target(self, slot_s: float) -> float | None:
        """Return the blocks a slot that `least-age` is told to keep to, if it is."""
        per_day = self.protocol.sends_per_day or (_USUAL_SENDS_PER_DAY * self.traffic.on_demand)
        return self.protocol.duty_cycle_target or min(per_day * slot_s / 86400, 1.0) or None

    @property
    def has_fixed_loss(self) -> bool:
        """Whether blocks fail with `code.block_error`, whatever the SNR."""
        is_closed = self.radio and self.radio.definition.is_closed and self.code.model != "table"
        return bool(is_closed) or self.code.model == "erasure"

    @property
    def may_lose_feedback(self) -> bool:
        return bool(self.link.feedback_loss or (self.fleet and self.fleet.downlinks))

    @property
    def has_soft_values(self) -> bool:
        return not self.radio or self.radio.definition.has_soft_values

    @property
    def max_copies(self) -> int | None:
        """The cap in force. Without a return link, having none would fill every slot."""
        return self.protocol.max_copies or (None if self.link.has_return_link else 2)

    @property
    def max_repairs(self) -> int | None:
        chosen = self.protocol.max_repairs
        return 1 if chosen is None and not self.link.has_return_link else chosen


def obstacle(scenario: Sections, name: str) -> str | None:
    """Say why a scheme cannot run on this link, if it cannot."""
    scheme = scenario.scheme(name)
    radio, is_broadcast = scenario.radio, scenario.network.mode == "broadcast"
    if scenario.traffic.on_demand and not scheme.takes_readings:
        return "cannot ask for a reading, so it cannot be combined with traffic.on_demand"
    if radio and scheme.needs_soft_values and not scenario.has_soft_values:
        return f"needs soft values, which radio.type = {radio.type} does not give"
    if scenario.fleet and scheme.needs_soft_values:
        return "needs the soft values of blocks that collided, so it cannot run in a [fleet]"
    if is_broadcast and scheme.queues:
        return "serves one receiver, so it cannot be combined with network.mode = broadcast"
    if is_broadcast and scheme.combining and scenario.link.feedback_loss:
        return "cannot be combined with both link.feedback_loss and network.mode = broadcast"
    if scenario.code.rates and scheme.queues:
        return "needs updates of one size, so it cannot be combined with code.rates"
    if scheme.defers and (is_broadcast or scenario.code.rates):
        other = "network.mode = broadcast" if is_broadcast else "code.rates"
        return f"may hold updates back, so it cannot be combined with {other}"
    if scenario.code.model == "table" and scheme.combining == "incremental":
        return "needs more than one measured rate; code.model = table combines with harq-cc"
    return None
