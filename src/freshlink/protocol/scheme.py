"""What a scheme is: a policy, and the parts of the protocol that it needs."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from freshlink.protocol.state import SenderState

Policy = Callable[[SenderState], int]

CARRYING_KEYS = ("max_rounds", "mixing_rate", "mixing_margin", "payload")
CODING_KEYS = ("send_threshold", "beta", "oldest_weight", "selection", "max_repairs")


class Parameter(NamedTuple):
    """A number that a user's policy takes. It has the type of its default."""

    default: float
    searched: tuple[float, ...] = ()
    """The values that the optimiser tries, or the ends of their range."""
    is_range: bool = False

    def problem(self, value: float) -> str | None:
        if isinstance(self.default, bool):
            return None if value in (0, 1) else f"must be true or false, not {value!r}"
        if isinstance(self.default, int) and (value != round(value) or abs(value) > 2**53):
            return (
                f"must be a whole number up to 2^53, not {value!r}; a default of "
                f"{self.default}.0 would allow any"
            )
        return None


@dataclass(frozen=True)
class Scheme:
    name: str
    policy: Policy
    """From the `SenderState`, what to send in this slot or how long to stay silent."""
    rule: str
    """The same in words, with the blanks that `views/runs/explanations.py` fills in."""
    keys: tuple[str, ...] = ()
    """The keys of `[protocol]` that it reads, which are also what the optimiser tunes."""
    copies: bool = False
    """Whether its policy may answer `COPY`."""
    codes: bool = False
    """Whether its policy may answer `CODED`."""
    carries: bool = False
    """Whether a new update's block carries part of a failed one."""
    queues: bool = False
    """Whether updates wait in a queue, from which its policy picks `sender.chosen`."""
    defers: bool = False
    """Whether its policy may hold a new update back, and may answer `UNTIL_SLOT`."""
    takes_readings: bool = False
    """Whether its policy may answer `NEW` with no update waiting, under `traffic.on_demand`."""
    combining: Literal["chase", "incremental"] | None = None
    """If given, it runs stop-and-wait processes, whose rounds the receiver adds up in this way."""
    reductions: Mapping[str, tuple[str, float]] = field(default_factory=dict, compare=False)
    """The simpler schemes that it contains, each with the key and value that make it that one."""
    repeats_until_heard: bool = False
    """Whether all that it does is copy the newest update, for which there are closed forms."""
    parameters: Mapping[str, Parameter] = field(default_factory=dict, hash=False)
    """The keys of `[policy]` that a user's scheme reads."""
    digest: str = ""
    """Tells a user's scheme from any other code."""

    @property
    def keeps_backlog(self) -> bool:
        """Schemes that leave idle slots alone need no Φ, and save its cost."""
        return self.copies or self.codes

    @property
    def is_steered(self) -> bool:
        """Whether it keeps to a duty cycle."""
        return "duty_cycle_target" in self.keys

    @property
    def needs_soft_values(self) -> bool:
        return self.carries or self.combining is not None

    @property
    def sends_each_update_once(self) -> bool:
        return not (self.keeps_backlog or self.combining)

    @property
    def deciding_keys(self) -> tuple[str, ...]:
        """Add the two keys that shape the warm-up and the random draws of every scheme."""
        return (*self.keys, "window", "mixing_rate")
