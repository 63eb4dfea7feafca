# The lightest edges that separate all terminals.
_target_: pipeline.problems.graphs.MultiwayCut
