# Intersection cuts from the most fractional of a function's binaries.
_target_: pipeline.formulations.cuts.submodular.SplitCuts
