"""Dates as people write them. dateutil reads the spelling; day and month are never guessed."""

import re
from collections.abc import Collection
from datetime import datetime, timedelta
from functools import lru_cache, partial

from dateutil import parser

DATE_ORDERS = ("dmy", "mdy", "ymd")
TIME_OF_DAY = re.compile(r"(?<!\d)([01]?\d|2[0-3]):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?(?![\d:])")
_ALL_DIGITS = re.compile(r"(\d+)[-./ ]{1,2}(\d+)[-./, ]{1,2}(\d+)")
# dateutil stumbles over these marks, and takes UTC+1 for an hour behind UTC, as POSIX does.
_NOISE = re.compile(
    r"(?i)[_:@] ?(?=\|)|(?:utc|gmt)(?=[-+]\d)|(?<=[-+]\d{4}) [a-z(].*|(?<=:\d\d) [a-z]+$"
)


def split_date(text: str) -> tuple[str, float]:
    """Return a date with `|` for its time of day, and that time. A day is then parsed only once.

    >>> split_date("1/31/24 12:05:09,5 PM")
    ('1/31/24 | PM', 309.5)
    """
    if not (found := TIME_OF_DAY.search(text)):
        return text, 0.0
    (hours, minutes, seconds), rest = found.groups("0"), text[found.end() :]
    hour = int(hours) % (12 if rest.lstrip()[:2].lower() in ("am", "pm", "a.", "p.") else 24)
    time_s = hour * 3600 + int(minutes) * 60 + float(seconds.replace(",", "."))
    return f"{text[: found.start()]}|{rest}", time_s


@lru_cache(maxsize=4096)
def start_of_day(day: str, order: str) -> datetime | None:
    """Return midnight, or noon for PM, or None if `day` is no whole date in that `order`.

    >>> str(start_of_day("1/31/24 | PM UTC+1", "mdy")), start_of_day("13/1/24", "mdy")
    ('2024-01-31 12:00:00+01:00', None)
    """
    numbers = _ALL_DIGITS.search(day)
    is_open = numbers is not None and len(numbers[1]) <= 2
    parse = partial(
        parser.parse,
        _NOISE.sub("", day).replace("|", " 01:00 "),
        dayfirst=is_open and order == "dmy",
        yearfirst=is_open and order == "ymd",
        tzinfos=_offset,
    )
    try:
        # What a date lacks comes from the default, so a second default shows whether it is whole.
        found: datetime = parse(default=datetime(2004, 1, 1))
        is_whole = found == parse(default=datetime(2008, 3, 2)) and found.year >= 1000
    except (ValueError, ArithmeticError):
        return None
    if numbers and is_open:  # dateutil changes the order rather than fail
        parts = {"d": found.day, "m": found.month, "y": found.year % 100}
        is_whole &= [parts[each] for each in order] == [int(n) % 100 for n in numbers.groups()]
    if not is_whole or (":" in day and "|" not in day):
        return None
    return found - timedelta(hours="|" in day)


def likely_orders(days: Collection[str]) -> list[str]:
    """Return the orders that make sense of the most days, one for each distinct reading."""
    readings = {
        tuple(start_of_day(day, order) for day in days): order for order in DATE_ORDERS[::-1]
    }
    fewest = min(reading.count(None) for reading in readings)
    return sorted(order for reading, order in readings.items() if reading.count(None) == fewest)


def _offset(zone: str | None, offset_s: int | None) -> int | None:
    """Refuse an abbreviation such as CST, which stands for several zones."""
    if (zone and offset_s is None) or abs(offset_s or 0) >= 86400:
        raise ValueError(zone)
    return offset_s
