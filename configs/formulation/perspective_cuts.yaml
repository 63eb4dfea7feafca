# The perspective as linear rows: a grid of tangents, then separation.
_target_: pipeline.formulations.convex.perspective_cuts.PerspectiveCuts
