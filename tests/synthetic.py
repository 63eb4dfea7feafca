"""Results with chosen times, without solving anything."""

from pathlib import Path

from pipeline.experiment.record import Entry, Manifest, Record
from pipeline.experiment.store import Store
from pipeline.report.results import of_grid


def grid(cells, limit=60.0, baseline=None, problem="toy"):
    """Each cell is (contestant, instance, seed, its seconds or else its status)."""
    records, entries = {}, []
    for number, (contestant, instance, seed, outcome) in enumerate(cells):
        solved, cell = not isinstance(outcome, str), f"{problem}{number}"
        seconds = float(outcome) if solved else limit
        bound = 10.0 if solved else 9.5
        found = {"objective": 10.0, "bound": bound, "gap": 1 - bound / 10, "solve_seconds": seconds}
        formulation, _, solver = contestant.partition(" / ")
        records[cell] = Record(
            id=cell,
            status="optimal" if solved else outcome,
            **(found if outcome != "unsupported" else {}),
            history=[(seconds / 9, None, 9.0), (seconds / 3, 10.5, 9.4), (seconds, 10.0, bound)],
            sense="min",
            relaxation_bound=9.0,
            problem=problem,
            instance=str(instance),
            instance_id=f"{problem}{instance}",
            formulation=formulation,
            method="auto",
            solver=solver,
            seed=seed,
            config={"problem": {"_target_": "toy"}, "gap": 1e-4, "time_limit": limit},
            versions={},
            hardware={"processor": "any"},
            started=0,
            finished=1,
        )
        entries.append(Entry(id=cell, contestant=contestant, swept={}))
    return Manifest(id="0", name=problem, swept=[], baseline=baseline, cells=entries), records


def results(cells, **options):
    return of_grid(Store(Path("nowhere")), *grid(cells, **options))


def stored(folder, cells, **options):
    manifest, records = grid(cells, **options)
    store = Store(Path(folder))
    for record in records.values():
        store.folder(record.id).mkdir(parents=True)
        store.save(record)
        store.log(record.id).write_text(f"the log of {record.id}")
    (store.root / "grid.json").write_text(manifest.model_dump_json())
    return store
