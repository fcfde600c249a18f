"""How a service's export is described."""

from dataclasses import dataclass

ROLES = ("received", "generated", "sequence", "source", "gateway", "snr")
Paths = tuple[str, ...]


@dataclass(frozen=True)
class Service:
    """A path is a dotted name without array positions, and `a|b` means either.

    Case, spaces and underscores do not count, and all paths may lie under one envelope.
    A path that starts with / lies beside the envelope.
    """

    name: str
    shape: Paths
    """Fields that together tell this export from any other."""
    envelope: str | None = None
    """The envelope, if it is part of the shape."""

    # Where each role may be. None leaves it to the plain names, and () says that there is none.
    received: Paths | None = None
    generated: Paths | None = None
    sequence: Paths | None = None
    source: Paths | None = None
    gateway: Paths | None = None
    snr: Paths | None = None
    series: str = ""
    """The source where no plain name gives one."""

    # Which rows are uplinks.
    having: Paths = ()
    lacking: Paths = ()
    only: tuple[str, tuple[str, ...]] | None = None
    """A field and its values in lower case; "" stands for no value."""
    lost_if: str = ""
    """A flag on a row that has a time although it was not delivered."""

    long: tuple[str, str] | None = None
    """In a table with a row for each value, the columns of its name and of the value."""
    names_fields: bool = False
    """Those names are never devices'."""
    labels: str = ""
    """The object beside the rows that says what their columns hold."""
    omits_zero: bool = False
    """Protocol Buffers leave out a counter or an SNR of 0."""
    without_snr: Paths = ()
    """Modulations whose frames lack an SNR because none is measured."""
    is_linear: bool = False
    """The SNR is a ratio of powers, not in dB."""
    is_in_order: bool = False
    """The service drops an old frame, so a counter that falls has wrapped or restarted."""
    shows_losses: bool = True
    """False where the counter numbers what arrived, not what was sent."""
    copy_window_s: float = 0.0
    """Without a counter, how far apart two gateways may time one frame."""
    date_order: str | None = None
    time_zone: str | None = None
    caveat: str = ""
    """What to know when reading the ages and losses."""


UNKNOWN = Service("", shape=())
