"""Time `formbench report` over a folder of many cells. The exit status is 1 if it misses a target.

A real cell of each contestant is solved once, and copied with random times for many instances.
"""

import resource
import subprocess
import sys
import tempfile
from pathlib import Path
from time import perf_counter

import numpy as np

from pipeline.experiment.record import Entry
from pipeline.experiment.store import Store

CELLS, TARGET_SECONDS, TARGET_MB = 10_000, 30, 1000
COMMAND = [sys.executable, "-m", "pipeline"]
GRID = ["formulation=natural,logarithmic,incremental,multiple_choice,zigzag", "solver=highs,scip"]


def multiply(store: Store) -> None:
    manifest, random, entries = store.manifest(), np.random.default_rng(0), []
    assert manifest is not None
    originals = [(entry, store.record(entry.id)) for entry in manifest.cells]
    for instance in range(CELLS // len(originals)):
        for entry, record in originals:
            assert record is not None
            cell, name = f"{entry.id}x{instance}", f"copy{instance}"
            seconds = (record.solve_seconds or 0) * random.lognormal(0, 0.5)
            changes = {"id": cell, "instance": name, "instance_id": name, "solve_seconds": seconds}
            store.folder(cell).mkdir()
            store.log(cell).touch()
            (store.folder(cell) / "record.json").write_text(
                record.model_copy(update=changes).model_dump_json()
            )
            entries.append(Entry(id=cell, contestant=entry.contestant, swept=entry.swept))
    store.start_grid(name="many", swept=manifest.swept, baseline=manifest.baseline, cells=entries)


def main() -> int:
    with tempfile.TemporaryDirectory() as folder:
        quiet = {"check": True, "stdout": subprocess.DEVNULL}
        subprocess.run(
            [*COMMAND, *GRID, f"output={folder}", "tracking=none", "report=false"], **quiet
        )
        multiply(Store(Path(folder)))
        started = perf_counter()
        subprocess.run([*COMMAND, "report", folder], **quiet)
        seconds = perf_counter() - started
    megabytes = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 2**10
    print(f"A report over {CELLS:,} cells took {seconds:.1f} s and {megabytes:.0f} MB.")
    return int(seconds >= TARGET_SECONDS or megabytes >= TARGET_MB)


if __name__ == "__main__":
    sys.exit(main())
