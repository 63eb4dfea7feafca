# The fewest nodes that touch every edge.
_target_: pipeline.problems.graphs.VertexCover
