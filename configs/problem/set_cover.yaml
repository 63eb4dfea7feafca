# The cheapest sets that hold every element.
_target_: pipeline.problems.graphs.SetCover
