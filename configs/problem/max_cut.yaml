# The heaviest cut of a graph.
_target_: pipeline.problems.set_functions.MaxCut
