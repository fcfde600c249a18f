"""The kinds of value that scenario keys take."""

import os
import re
from contextlib import suppress
from datetime import timedelta
from decimal import Decimal, InvalidOperation
from itertools import pairwise
from numbers import Integral, Real
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Discriminator, Field, StrictBool, Tag

from freshlink.durations import seconds_of


def _require_number(value: Any) -> Any:
    if isinstance(value, bool) or not isinstance(value, Real):
        raise ValueError("must be a number")
    return int(value) if isinstance(value, Integral) else float(value)


def _require_number_or_flag(value: Any) -> Any:
    value = _plain_scalar(value)
    if not isinstance(value, Real) or not value < 1e300 or value < -1e300:
        raise ValueError("must be a finite number")
    return value


def _require_whole(value: Any) -> Any:
    number = _require_number(value)
    if isinstance(number, float) and not number.is_integer():
        raise ValueError("must be a whole number")
    return int(number)


def _require_duration(value: Any) -> Any:
    if isinstance(value, timedelta):
        return value.total_seconds()
    return seconds_of(value) if isinstance(value, str) else _require_number(value)


def _require_share(value: Any) -> Any:
    if isinstance(value, str) and (found := re.fullmatch(r"\s*([\d.]+(?:e-?\d+)?)\s*%\s*", value)):
        with suppress(InvalidOperation):
            return float(Decimal(found[1]) / 100)
    if isinstance(value, bool) or not isinstance(value, Real):
        raise ValueError('must be a number, or a share such as "1%"')
    return float(value)


def _require_rising(points: tuple[tuple[float, float], ...]) -> tuple[tuple[float, float], ...]:
    if len(points) < 2:
        raise ValueError(f"must have two points or more, not {len(points)}")
    for (earlier, _), (later, _) in pairwise(points):
        if later <= earlier:
            raise ValueError(
                f"must rise in each point's first number, not {earlier:g} and then {later:g}"
            )
    return points


def _fold_case(value: Any) -> Any:
    return value.strip().lower() if isinstance(value, str) else value


def _upper_case(value: Any) -> Any:
    return value.strip().upper() if isinstance(value, str) else value


def _plain_scalar(value: Any) -> Any:
    return value.item() if type(value).__module__ == "numpy" and not value.shape else value


def _path_as_text(value: Any) -> Any:
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def _as_list(value: Any) -> Any:
    """Take one value, or words with commas between them, as a list."""
    if isinstance(value, str):
        return value.split(",")
    value = value.tolist() if hasattr(value, "tolist") else value
    return [value] if isinstance(value, Real) else value


# Bounds come before these validators, so that pydantic checks them natively.
NUMBER = BeforeValidator(_require_number)
WHOLE = BeforeValidator(_require_whole)
WORD = BeforeValidator(_fold_case)
DURATION = BeforeValidator(_require_duration)
SHARE = BeforeValidator(_require_share)
CAPITALS = BeforeValidator(_upper_case)
RISING = AfterValidator(_require_rising)
LISTED = BeforeValidator(_as_list)

MAX_SLOTS = 10**18
MAX_INTERVAL_SLOTS = 10**12
MAX_FEEDBACK_DELAY_SLOTS = 8191
MAX_WINDOW = 16384
MAX_STATIONS = 1024
MAX_SPANS = 10_000
MAX_TABLE_POINTS = 3600

Flag = Annotated[StrictBool, BeforeValidator(_plain_scalar)]
Text = Annotated[str, Field(max_length=4096), BeforeValidator(_path_as_text)]
Probability = Annotated[float, Field(ge=0, le=1), SHARE]
Load = Annotated[float, Field(ge=1 / MAX_INTERVAL_SLOTS, le=1), SHARE]
Decibels = Annotated[float, Field(ge=-300, le=300), NUMBER]
Positive = Annotated[float, Field(ge=1e-6, le=1e12), NUMBER]
NonNegative = Annotated[float, Field(ge=0, le=1e12), NUMBER]
Seconds = Annotated[float, Field(gt=0, le=1e10), DURATION]
SecondsOrZero = Annotated[float, Field(ge=0, le=1e10), DURATION]
Slots = Annotated[int, Field(ge=1, le=MAX_SLOTS), WHOLE]
Rate = Annotated[float, Field(ge=1e-4, le=64), NUMBER]
Shadowing = Annotated[Literal["light", "average", "heavy", "elevation"], WORD]
ParameterValue = Annotated[bool | int | float, BeforeValidator(_require_number_or_flag)]
NumberOrAuto = Annotated[NonNegative | Literal["auto"], WORD]
Count = Annotated[int, Field(ge=0, le=10**6), WHOLE]
Elevation = Annotated[float, Field(ge=0, le=90), NUMBER]

# For a key that takes a number or a table of points, so that an error is about the form in use.
AS_NUMBER, AS_TABLE = Tag("as[number]"), Tag("as[table]")
NUMBER_OR_TABLE = Discriminator(
    lambda value: (AS_TABLE if isinstance(value, list | tuple) else AS_NUMBER).tag
)
