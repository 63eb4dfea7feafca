# SCIP without its own perspective and signomial handlers, to see a formulation's effect alone.
_target_: pipeline.solvers.scip.Scip
options:
  nlhdlr:
    perspective: {enabled: false}
    signomial: {enabled: false}
