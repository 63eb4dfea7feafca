# Segments fill from the left; a binary for each one that is reached.
_target_: pipeline.formulations.piecewise.incremental.Incremental
