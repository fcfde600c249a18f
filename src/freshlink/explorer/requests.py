"""What the page may ask for. Users' values stay text until a scenario validates them."""

from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field

MAX_REQUEST_BYTES = 1 << 20

_Key = Annotated[str, Field(max_length=200)]
_Text = Annotated[str, Field(max_length=20_000)]
_Texts = Annotated[dict[_Key, _Text], Field(max_length=300)]
_Number = Annotated[float, Field(ge=0, le=1e30)]


class _Strict(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


class Draft(_Strict):
    """A scenario as the page holds it: where it started, and what was changed since."""

    origin: Literal["command", "preset", "upload", "link"] = "command"
    name: _Key = ""
    text: Annotated[str, Field(max_length=200_000)] = ""
    """The scenario that a link holds, as TOML."""
    settings: _Texts = {}
    """In the order in which the user made them."""
    added_keys: Annotated[list[_Key], Field(max_length=300)] = []
    """Keys that get a field although they have no knob."""


class Pin(_Strict):
    """What the page keeps of an earlier answer."""

    scheme: _Key
    means: Annotated[dict[_Key, dict[_Key, _Number | None]], Field(max_length=100)]
    """By scheme, then by metric."""
    values: _Texts


class Request(_Strict):
    """What starts a job."""


class Answer(Request):
    draft: Draft = Draft()
    scheme: _Key = ""
    """The scheme to show in detail; by default the one that the headline picks."""
    pin: Pin | None = None


class Report(Request):
    draft: Draft = Draft()


class Search(Request):
    draft: Draft = Draft()
    goal: _Key
    limits: _Texts = {}
    tune: _Texts = {}


class Reading(Request):
    name: _Key
    options: _Texts = {}
    """The arguments of `measure`."""


class Fitting(Reading):
    draft: Draft = Draft()
    tune: _Texts = {}
    scheme: _Key = ""
    device: _Key = ""


REQUESTS: dict[str, type[Request]] = {
    "answer": Answer,
    "report": Report,
    "search": Search,
    "reading": Reading,
    "calibration": Fitting,
}
