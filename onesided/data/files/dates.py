"""Dates in their usual spellings."""

import re
from contextlib import suppress
from datetime import datetime, timedelta
from typing import Any

import numpy as np
from numpy.typing import NDArray

from onesided.base.errors import InputError
from onesided.base.messages import Option
from onesided.data.files.grid import Column

# English, German, French, Spanish, Italian, Dutch and Portuguese. Three letters or more name a month.
_MONTHS = (
    "january januar jänner janvier enero gennaio januari janeiro",
    "february februar février febrero febbraio februari fevereiro",
    "march märz mrz mars marzo maart mrt março",
    "april avril abril aprile",
    "may mai mayo maggio mei maio",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august août agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember décembre diciembre dicembre dezembro",
)
_MONTH = {
    name[:length]: number
    for number, names in enumerate(_MONTHS, 1)
    for name in names.split()
    for length in range(3, len(name) + 1)
    if name[:length] != "jui"
}
_TIME = re.compile(
    r"(.+?)(?:t|,? )(\d\d?):(\d\d)(?::(\d\d(?:[.,]\d+)?))? ?([ap]m)?(?: ?(z|utc|[-+]\d\d(?::?\d\d)?))?"
)
_ISO = re.compile(r"\d{4}-\d\d-\d\d(?:[T ]\d\d:\d\d(?::\d\d(?:\.\d{1,9})?)?)?", re.ASCII)
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")
_YEAR, _NAME, _DAY = r"(?P<y>\d{4}|\d\d)", r"(?P<m>[^\W\d]{3,})\.?", r"(?P<d>\d\d?)(?:st|nd|rd|th|\.)?"
_CLEAR = [
    re.compile(pattern)
    for pattern in (
        r"(?P<y>\d{4})([-/.]) ?(?P<m>\d\d?)\2 ?(?P<d>\d\d?)\.?",
        r"(?P<y>\d{4})[年년] ?(?P<m>\d\d?)[月월] ?(?:(?P<d>\d\d?)[日일])?",
        rf"{_DAY}(?: de |[-/ ])?{_NAME}(?: de |,? |[-/])?{_YEAR}",
        rf"{_NAME}[-/ ]{_DAY}(?:, ?|[-/ ]){_YEAR}",
        rf"(?P<y>\d{{4}})[-/ ]{_NAME}(?:[-/ ]{_DAY})?",
        rf"{_NAME}[-/ ](?P<y>\d{{4}})",
        r"(?P<y>\d{4})-(?P<m>\d\d)",
        r"(?P<m>\d\d)/(?P<y>\d{4})",
    )
]
# With a year of two digits, 1.2.10 and 1-2-10 are more likely the numbers of lots.
_UNCLEAR = re.compile(r"(?:\d\d?([-/.]) ?\d\d?\1 ?\d{4}|\d\d?/\d\d?/\d\d|\d\d([-.])\d\d\2\d\d)")


def read_dates(column: Column, dayfirst: bool | None) -> NDArray[Any] | None:
    """Return the date of each text, or None if the column holds something else as well."""
    texts = column.texts
    if all(_is_season(text) for text in texts):
        return None
    if all(map(_ISO.fullmatch, texts)):  # a million different times would take long one by one
        with suppress(ValueError):
            times = np.array(texts, "M8[ns]")
            if min(texts) >= "1700" and max(texts) < "2201":
                return times
    orders = ("dmy", "mdy", "ymd") if dayfirst is None else ("dmy",) if dayfirst else ("mdy",)
    readings: dict[str, list[datetime | None]] = {order: [] for order in orders}
    unclear, zones = [], []
    for index, text in enumerate(texts):
        day, time, zone = _split_time(_WEEKDAY.sub("", text.lower()))
        zones.append(zone)
        if _UNCLEAR.fullmatch(day):
            unclear.append(index)
            parts = re.findall(r"\d+", day)
            for order, dates in readings.items():
                dates.append(_build(dict(zip(order, parts, strict=True)), time))
            if not any(_build(dict(zip(order, parts, strict=True)), time) for order in ("dmy", "mdy")):
                return None
            continue
        match = next(filter(None, (pattern.fullmatch(day) for pattern in _CLEAR)), None)
        date = match and _build(match.groupdict(), time)
        if not date:
            return None
        for dates in readings.values():
            dates.append(date)
    valid = {order: np.array(dates, "M8[us]") for order, dates in readings.items() if all(dates)}
    chosen = valid[_choose(column, readings, valid, unclear, dayfirst)]
    if len(set(zones)) > 1:
        chosen = chosen - np.array([zone or timedelta() for zone in zones], "m8[us]")
    return chosen.astype("M8[ns]")


def hides_dates(texts: list[str]) -> bool:
    """Tell numbers such as 12.2010, 14032010 or 2010.11, which may be dates and would then sort wrongly."""
    if all(re.fullmatch(r"(19|20)\d\d[.,](0?[1-9]|1[0-2])", text) for text in texts):
        return len(set(map(len, texts))) > 1
    if all(re.fullmatch(r"(19|20)\d\d(0[1-9]|1[0-2])(\d\d)?", text) for text in texts):
        return False
    return all(re.fullmatch(r"(([1-9]|1[0-2])[.,]?|[1-3]?\d[0-3]\d)(19|20)\d\d", text) for text in texts)


def _choose(
    column: Column,
    readings: dict[str, list[datetime | None]],
    valid: dict[str, NDArray[Any]],
    unclear: list[int],
    dayfirst: bool | None,
) -> str:
    """Return the one order of day, month and year that the column allows."""
    usual = [order for order in valid if order != "ymd"]
    if not usual:
        places = [column.where(dates.index(None)) for order, dates in readings.items() if order != "ymd"]
        if dayfirst is not None:
            raise InputError(
                f"{places[0]}, which is no date with ", Option("dayfirst", dayfirst), ". Correct one of them."
            )
        raise InputError(
            f"{places[0]}, with the month first. {places[1]}, with the day first. Write all dates one way."
        )
    first = valid[usual[0]]
    differ = np.flatnonzero(first != valid[usual[-1]])
    if differ.size:
        raise InputError(
            f"{column.where(differ[0])}, where day and month cannot be told apart. Give ",
            Option("dayfirst", True),
            " if the day comes first, or ",
            Option("dayfirst", False),
            " if the month does.",
        )
    if "ymd" in valid and (np.argsort(first) != np.argsort(valid["ymd"])).any():
        raise InputError(
            f"{column.where(unclear[0])}, where the year may come first or last. Give ",
            Option("dayfirst", usual[0] == "dmy"),
            " if it comes last, or else write years with four digits.",
        )
    # A spreadsheet set to the other order converts the dates that it can, wrongly, and leaves the rest.
    days = (first.astype("M8[D]") - first.astype("M8[M]")).astype(int) + 1
    converted = np.delete(np.arange(len(days)), unclear)
    if (
        column.origins[0].unit == "row"
        and unclear
        and converted.size
        and days[converted].max() <= 12 < days[unclear].min()
    ):
        raise InputError(
            f"{column.where(unclear[0])} as text, among true dates whose day and month the spreadsheet may "
            "have swapped. Check those, and make all of them true dates."
        )
    return usual[0]


def _is_season(text: str) -> bool:
    """Tell 2010-11, the winter, which is not November."""
    match = re.fullmatch(r"(\d{4})-(\d\d)", text)
    return match is not None and (int(match[1]) + 1) % 100 == int(match[2])


def _split_time(text: str) -> tuple[str, timedelta, timedelta | None]:
    """Return the date's text, the time of day and the zone's offset."""
    match = _TIME.fullmatch(text) if ":" in text else None
    if not match or int(match[2]) > 24 or int(match[3]) > 59:
        return text, timedelta(), None
    day, hours, minutes, seconds, half, zone = match.groups()
    hour = int(hours) % 12 + 12 * (half == "pm") if half else int(hours)
    time = timedelta(hours=hour, minutes=int(minutes), seconds=float((seconds or "0").replace(",", ".")))
    if not zone or zone[0] not in "+-":
        return day, time, timedelta() if zone else None
    digits = zone[1:].replace(":", "")
    return day, time, timedelta(hours=int(digits[:2]), minutes=int(digits[2:] or 0)) * int(zone[0] + "1")


def _build(parts: dict[str, Any], time: timedelta) -> datetime | None:
    year = int(parts["y"])
    if len(parts["y"]) == 2:
        year += 2000 if year < 69 else 1900
    try:
        date = datetime(year, _MONTH.get(parts["m"]) or int(parts["m"]), int(parts.get("d") or 1))
    except ValueError:
        return None
    return date + time if 1700 <= year <= 2200 else None
