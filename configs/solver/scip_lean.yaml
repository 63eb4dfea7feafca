# SCIP without cuts, costly heuristics, restarts or strong branching.
_target_: pipeline.solvers.scip.Scip
separation: "off"
heuristics: fast
options:
  presolving: {maxrestarts: 0}
  estimation: {restarts: {restartpolicy: "n"}}
  branching: {pscost: {priority: 1000000}}
