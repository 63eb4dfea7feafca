# The most nodes that share no edge.
_target_: pipeline.problems.graphs.IndependentSet
