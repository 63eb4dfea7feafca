# Hand the rewritten model to the solver.
_target_: pipeline.methods.direct.Direct
