"""How fresh will my data be on this satellite link, and which scheme should I run?

>>> import freshlink
>>> result = freshlink.simulate("geo")
>>> result["coded"].aoi_s.mean < result["once"].aoi_s.mean
True

The names in `__all__` are the public API. Every submodule is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from freshlink.errors import FreshlinkWarning, InputError
from freshlink.version import __version__ as __version__

if TYPE_CHECKING:
    from freshlink.api.analysis import analyze
    from freshlink.api.block_errors import bler
    from freshlink.api.logs import calibrate, measure
    from freshlink.api.simulation import simulate
    from freshlink.api.studies import optimize, sweep
    from freshlink.api.timetables import passes
    from freshlink.api.traces import fit
    from freshlink.paper.reproduction import reproduce
    from freshlink.protocol.own.declaration import policy
    from freshlink.protocol.own.facts import CODED, READ, SEND, WAIT
    from freshlink.scenario.model import Scenario
    from freshlink.transport.receiver import Receiver
    from freshlink.transport.sender import Sender

__all__ = [
    "CODED",
    "READ",
    "SEND",
    "WAIT",
    "FreshlinkWarning",
    "InputError",
    "Receiver",
    "Scenario",
    "Sender",
    "analyze",
    "bler",
    "calibrate",
    "fit",
    "measure",
    "optimize",
    "passes",
    "policy",
    "reproduce",
    "simulate",
    "sweep",
]

# Loaded on first use, so that importing the package does not import numba.
_HOMES = {
    "CODED": "protocol.own.facts",
    "READ": "protocol.own.facts",
    "SEND": "protocol.own.facts",
    "WAIT": "protocol.own.facts",
    "Receiver": "transport.receiver",
    "Scenario": "scenario.model",
    "Sender": "transport.sender",
    "analyze": "api.analysis",
    "bler": "api.block_errors",
    "calibrate": "api.logs",
    "fit": "api.traces",
    "measure": "api.logs",
    "optimize": "api.studies",
    "passes": "api.timetables",
    "policy": "protocol.own.declaration",
    "reproduce": "paper.reproduction",
    "simulate": "api.simulation",
    "sweep": "api.studies",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'freshlink' has no attribute {name!r}")
    globals()[name] = getattr(import_module(f"freshlink.{_HOMES[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
