"""A table of prices, with a row for each date and a column for each ticker."""

from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from pipeline.formats.dates import read_dates
from pipeline.formats.tables import read_table
from pipeline.formats.text import legible
from pipeline.model.affine import Floats
from pipeline.model.errors import InputError

FEWEST_DATES = 3
LONG_GAP = 5
"""Times the usual spacing. A weekend with holidays stays within it."""


@dataclass(frozen=True)
class Prices:
    tickers: list[str]
    values: Floats
    """Oldest first."""

    years: float
    warnings: list[str]


def read_prices(path: Path) -> Prices:
    table = read_table(path, dated=True)
    if table.header is None or table.width < 2:
        raise InputError(
            f"{path} is not a table of prices. It needs a header line with the tickers, and then "
            "a line for each date that starts with that date."
        )
    tickers = [legible(name, path, table.lines[0] - 1) for name in table.header[1:]]
    if "" in tickers:
        raise InputError(
            f"{path}: column {tickers.index('') + 2} has no ticker. Add it to the header."
        )
    for ticker in [name for name, times in Counter(tickers).items() if times > 1][:1]:
        raise InputError(f"{path}: the ticker {ticker} heads two columns. Rename or remove one.")
    if len(table.rows) < FEWEST_DATES:
        raise InputError(
            f"{path} has too few dates ({len(table.rows)}). A covariance needs {FEWEST_DATES} at "
            "the least, and should have more dates than tickers."
        )
    days = [row[0] for row in table.rows]
    dates = read_dates(days, table.lines, path)

    def price(cell: str, where: str) -> float:
        if not cell:
            raise InputError(
                f"{path}, {where}: the price is missing. Fill it in, or remove that date or ticker."
            )
        if not 0 < (value := table.number(cell, where)) < np.inf:
            raise InputError(
                f"{path}, {where}: the price is {cell}. It must be above zero; give prices, not "
                f"returns."
            )
        return value

    values = np.array(
        [
            [
                price(cell, f"line {line}, {ticker} on {row[0]}")
                for ticker, cell in zip(tickers, row[1:], strict=True)
            ]
            for line, row in zip(table.lines, table.rows, strict=True)
        ]
    )
    elapsed = np.array([(date - dates[0]).total_seconds() for date in dates])
    order = np.argsort(elapsed, kind="stable")
    steps = np.diff(elapsed[order])
    for at in order[1:][steps == 0][:1]:
        raise InputError(
            f"{path}, line {table.lines[at]}: the date {days[at]} appears twice. Keep one."
        )
    longest = int(steps.argmax())
    gap = (
        f"no prices between {days[order[longest]]} and {days[order[longest + 1]]}; that counts as "
        f"one period."
    )
    warnings = [gap] if steps[longest] > LONG_GAP * np.median(steps) else []
    return Prices(tickers, values[order], steps.sum() / (365.25 * 86400), warnings)
