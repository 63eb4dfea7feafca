# Weights on breakpoints, and a binary that splits them at each.
_target_: pipeline.formulations.piecewise.linear_depth.LinearDepth
