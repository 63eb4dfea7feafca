"""A column of dates, in whichever one spelling fits them all."""

import re
from datetime import datetime
from pathlib import Path

from pipeline.model.errors import InputError, abridged

DAYS = [
    *("%Y %m %d", "%Y%m%d", "%Y %m", "%Y"),
    *(
        f"{order} {year}"
        for order in ("%d %m", "%m %d", "%d %b", "%b %d", "%d %B", "%B %d")
        for year in ("%Y", "%y")
    ),
    *("%b %Y", "%B %Y"),
]
TIME = re.compile(
    r"[T ]+(\d{1,2}):(\d\d)(?::(\d\d)(?:\.\d+)?)? ?([AP]M)? ?(?:Z|[-+]\d\d:?\d\d)?$", re.IGNORECASE
)


def read_dates(cells: list[str], lines: list[int], path: Path) -> list[datetime]:
    """Day and month are told apart by the whole column, never cell by cell."""
    readings = {spelling: _read_while_valid(cells, spelling) for spelling in DAYS}
    complete = {tuple(dates) for dates in readings.values() if len(dates) == len(cells)}
    if not complete:
        at = max(map(len, readings.values()))
        raise InputError(
            f"{path}, line {lines[at]}: '{abridged(cells[at])}' is not a date"
            f"{' like those above it' if at else ''}. Write the first column as 2024-01-31."
        )
    if len(complete) > 1:
        at = next(at for at, dates in enumerate(zip(*complete, strict=True)) if len(set(dates)) > 1)
        raise InputError(
            f"{path}, line {lines[at]}: '{cells[at]}' can be read in two ways, and no other date "
            "shows which. Write dates as 2024-01-31."
        )
    return list(complete.pop())


def _read_while_valid(cells: list[str], spelling: str) -> list[datetime]:
    dates = []
    for cell in cells:
        time = TIME.search(cell)
        words = re.sub(r"[-/., ]+", " ", cell[: time.start()] if time else cell).strip()
        if spelling == "%Y%m%d" and len(words) != 8:
            break
        try:
            date = datetime.strptime(words, spelling)
            if time:
                hour = (
                    int(time[1]) % 12 + 12 * (time[4].upper() == "PM") if time[4] else int(time[1])
                )
                date = date.replace(hour=hour, minute=int(time[2]), second=int(time[3] or 0))
        except ValueError:
            break
        dates.append(date)
    return dates
