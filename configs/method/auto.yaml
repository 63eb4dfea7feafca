# The first method that fits the rewritten model and the solver.
_target_: pipeline.methods.auto.Auto
