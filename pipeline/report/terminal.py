"""What a grid prints when it is planned and when it has ended. Everything is plain text."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

import pandas as pd

from pipeline.experiment.cell import Cell
from pipeline.experiment.record import FAILED, Record
from pipeline.report.ranking import SHIFT_SECONDS, Ranking, rank

MAX_VALUES_SHOWN = 40


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def title(cell: Cell) -> str:
    seed = (
        f", seed {cell.recipe.settings.seed}"
        if "seed" in cell.swept and cell.recipe.problem.file
        else ""
    )
    return f"{cell.contestant} on {cell.instance.label}{seed}"


def outcome_line(cell: Cell, record: Record) -> str:
    facts = [] if record.objective is None else [f"objective {record.objective:.8g}"]
    if record.status != "optimal" and record.gap is not None:
        facts.append(f"gap {record.gap:.2%}")
    if record.solve_seconds is not None:
        facts.append(f"{(record.build_seconds or 0) + record.solve_seconds:.2f} s")
    if record.status in FAILED:
        facts.append(record.message)
    return f"{record.status:<11} {title(cell)}{': ' if facts else ''}{', '.join(facts)}"


def planned(cells: Iterable[Cell], is_stored: Callable[[Cell], bool]) -> Iterator[str]:
    for cell in cells:
        if cell.refusal:
            yield f"unsupported {title(cell)}: {cell.refusal}"
        else:
            yield f"{'stored' if is_stored(cell) else 'to run':<11} {title(cell)}"


def single_cell(record: Record, solution: Mapping[str, float]) -> Iterator[str]:
    for field in ("status", "message", "applied", "objective", "bound", "gap", "relaxation_bound"):
        value = getattr(record, field)
        if value not in (None, ""):
            yield (
                f"{field:<17} {value:.10g}" if isinstance(value, float) else f"{field:<17} {value}"
            )
    if record.objective is None:
        return
    few = len(solution) <= MAX_VALUES_SHOWN
    values = [(name, value) for name, value in solution.items() if few or abs(value) > 1e-9]
    yield "\nSolution:" if few else "\nSolution, without its zeros:"
    width = max((len(name) for name, _ in values[:MAX_VALUES_SHOWN]), default=0)
    yield from (f"  {name:<{width}} = {value:.10g}" for name, value in values[:MAX_VALUES_SHOWN])
    if len(values) > MAX_VALUES_SHOWN:
        yield f"  and {len(values) - MAX_VALUES_SHOWN:,} more in solution.json"


def summary(runs: pd.DataFrame, baseline: str | None) -> Iterator[str]:
    """Failures first, then a ranking for each problem, then what could not run."""
    for row in runs[runs["status"].isin(FAILED)].to_dict("records"):
        yield "{status}: {contestant} on {instance} (cell {cell}): {message}".format_map(row)
    for problem, rows in runs.groupby("problem", sort=False):
        if (rows["status"] != "unsupported").any():
            timed = bool(
                rows["solve_seconds"].notna().any() or (rows["status"] == "time_limit").any()
            )
            yield from _ranking(str(problem), rank(rows, baseline), baseline, timed)
    refused = runs[runs["status"] == "unsupported"]
    reasons = Counter(refused["message"])
    yield from (
        f"\n{counted(count, 'cell')} unsupported: {reason}" for reason, count in reasons.items()
    )


def _ranking(problem: str, ranking: Ranking, baseline: str | None, timed: bool) -> Iterator[str]:
    yield f"\n{problem}: {counted(ranking.runs, 'run')} per contestant"
    if ranking.left_out:
        yield f"Left out: {counted(ranking.left_out, 'run')} that some could not attempt."
    if not ranking.runs:
        return
    formats: dict[str, tuple[str, str]] = (
        {
            "solved": ("solved", f"{{:.0f}}/{ranking.runs}"),
            "seconds": ("seconds", "{:.2f}"),
            "speedup": ("speedup", "{:.1f}x"),
            "nodes": ("nodes", "{:.0f}"),
            "relaxation_gap": ("LP gap", "{:.1%}"),
        }
        if timed
        else {
            "relaxation_bound": ("bound", "{:.7g}"),
            **{size: (size, "{:.0f}") for size in ("columns", "rows", "nonzeros", "integers")},
        }
    )
    table = ranking.table if timed else ranking.table.sort_values("nonzeros")
    shown = pd.DataFrame(
        {
            heading: [_formatted(pattern, value) for value in table[column]]
            for column, (heading, pattern) in formats.items()
            if column in table
        },
        index=list(table.index),
    )
    yield shown.to_string()
    if timed:
        yield f"Seconds: geometric mean, shift {SHIFT_SECONDS:g} s; unsolved runs cost their limit."
        if "speedup" in table:
            yield f"Speedup: over {baseline}."
    else:
        yield "Means over the runs; the bound is that of the continuous relaxation."


def _formatted(pattern: str, value: Any) -> str:
    return "-" if pd.isna(value) else pattern.format(value)
