# Intersection cuts from the convex extension of a function of binaries.
_target_: pipeline.formulations.cuts.submodular.SubmodularCuts
