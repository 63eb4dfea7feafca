# SCIP with its default settings.
_target_: pipeline.solvers.scip.Scip
