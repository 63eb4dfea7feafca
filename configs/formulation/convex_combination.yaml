# Weights on breakpoints and a binary for each segment.
_target_: pipeline.formulations.piecewise.convex_combination.ConvexCombination
