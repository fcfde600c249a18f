"""Dates as people write them, rewritten in ISO 8601. Day and month are never guessed."""

import re
from collections.abc import Collection
from datetime import date

DATE_ORDERS = ("dmy", "mdy", "ymd")
_MONTH_NAMES = (
    "january february march april may june july august september october november december"
)
_MONTHS = {
    name[:length]: number
    for number, name in enumerate(_MONTH_NAMES.split(), 1)
    for length in (3, 4, 9)
}
_STAMP = re.compile(
    r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
    r"(?P<date>(?:\d{1,4}|[a-z]{3,9})[-./ ]{1,2}(?:\d\d?|[a-z]{3,9})[-./, ]{1,2}\d{1,4})"
    r"(?:(?:,? +|[T_])(?P<hour>\d\d?)(?P<rest>:\d\d(?::\d\d(?:[.,]\d+)?)?) ?(?P<half>[ap]m)?"
    r" ?(?:(?P<offset>(?:utc|gmt)?[-+]\d\d?(?::?\d\d)?)(?: [a-z]{3,4})?|(?P<utc>z|utc|gmt))?)?",
    re.IGNORECASE,
)


def split_stamp(text: str) -> tuple[str, str] | None:
    """Return the date as it is written, and the time of day and zone in ISO 8601.

    >>> split_stamp("1/31/2024 1:05:09,5 PM UTC+1")
    ('1/31/2024', 'T13:05:09.5+01:00')
    """
    match = _STAMP.fullmatch(text)
    if not match:
        return None
    day, hour, rest, half, offset, utc = match.groups()
    if hour is None:
        return day, "T00:00"
    if half:
        hour = str(int(hour) % 12 + 12 * (half.lower() == "pm"))
    zone = "Z" if utc else ""
    if offset:
        offset = offset.lstrip("utcgmUTCGM").replace(":", "")
        digits = offset[1:].zfill(2) + "00" if len(offset) <= 3 else offset[1:].zfill(4)
        zone = f"{offset[0]}{digits[:2]}:{digits[2:]}"
    return day, f"T{hour.zfill(2)}{rest.replace(',', '.')}{zone}"


def iso_date(text: str, order: str) -> str | None:
    """Return a date in ISO 8601, or None if there is none. `order` settles only what is open.

    >>> iso_date("02/03/2024", "dmy"), iso_date("2 Mar 24", "mdy"), iso_date("13/1/24", "mdy")
    ('2024-03-02', '2024-03-02', None)
    """
    parts = re.findall(r"\w+", text.lower())
    if len(parts[0]) == 4 and parts[0].isdigit():
        order = "ymd"
    elif parts[0].isalpha():
        order = "mdy"
    elif parts[1].isalpha():
        order = "dmy"
    year, month, day = (parts[order.index(letter)] for letter in "ymd")
    if len(year) not in (2, 4) or len(day) > 2:
        return None
    try:
        century = 0 if len(year) == 4 else 2000 if int(year) < 70 else 1900
        return date(century + int(year), _MONTHS.get(month) or int(month), int(day)).isoformat()
    except ValueError:
        return None


def likely_orders(dates: Collection[str]) -> list[str]:
    """Return the orders that make sense of the most dates, one for each distinct reading."""
    readings = {tuple(iso_date(day, order) for day in dates): order for order in DATE_ORDERS[::-1]}
    fewest = min(reading.count(None) for reading in readings)
    return sorted(order for reading, order in readings.items() if reading.count(None) == fewest)
