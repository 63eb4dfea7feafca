# Transportation with concave piecewise linear arc costs; reads Vielma's instance folders.
_target_: pipeline.problems.transport.Transport
