"""The tables of a scenario, before the rules that span several keys are checked."""

from typing import Annotated, Literal

from pydantic import ConfigDict, Field, PrivateAttr

from freshlink.protocol.scheme import Scheme
from freshlink.protocol.schemes import SCHEMES, STEERED_SCHEMES, USUAL_SCHEMES
from freshlink.scenario.device import Energy, Radio
from freshlink.scenario.fields import ParameterValue, Section, Text
from freshlink.scenario.fleet import Fleet
from freshlink.scenario.network import Beams, Network
from freshlink.scenario.operation import Adaptation, Protocol, Run, Traffic
from freshlink.scenario.physical import (
    Budget,
    Code,
    Csi,
    Fading,
    Interference,
    Link,
    Orbit,
    Phase,
    Relays,
)


class Sections(Section):
    """These keys come before the first table."""

    model_config = ConfigDict(defer_build=True)  # only `Scenario` is ever validated

    format_version: Literal[1] = 1
    """The version of the file's format."""
    name: Text = ""
    """Titles figures and reports. Default: the name of the file."""
    link: Link = Link()
    radio: Radio | None = None
    energy: Energy | None = None
    budget: Budget | None = None
    orbit: Orbit | None = None
    fading: Fading = Fading()
    phases: Annotated[tuple[Phase, ...], Field(max_length=4096)] = ()
    interference: Interference = Interference()
    relays: Relays = Relays()
    csi: Csi = Csi()
    code: Code = Code()
    network: Network = Network()
    beams: Beams = Beams()
    fleet: Fleet | None = None
    traffic: Traffic = Traffic()
    protocol: Protocol = Protocol()
    policy: dict[str, ParameterValue] = Field(default={}, max_length=256)
    """The table `[policy]`: values for the parameters of [your own schemes](policies.md). Default:
    those of the function."""
    adaptation: Adaptation = Adaptation()
    run: Run = Run()
    # A preset's keys may stop applying once others are overridden, which deserves no warning.
    _preset_keys: frozenset[str] = frozenset()
    _own_schemes: dict[str, Scheme] = PrivateAttr(default_factory=dict)

    def scheme(self, name: str) -> Scheme:
        return SCHEMES.get(name) or self._own_schemes[name]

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
        steered = STEERED_SCHEMES if self.protocol.duty_cycle_target else ()
        offered = tuple(SCHEMES) if self.radio or self.fleet else USUAL_SCHEMES + steered
        if self.code.rates:  # those in which each block's rate suits its own slot
            offered = tuple(name for name in offered if SCHEMES[name].sends_each_update_once)
        return tuple(name for name in offered if not obstacle(self, name)) + tuple(
            self._own_schemes
        )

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
    if radio and scheme.needs_soft_values and not radio.has_soft_values:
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
