# The eight processes, by each form of their disjunctions and each method.
set: {problem: process_synthesis}
sweep:
  formulation: [big_m, hull]
  method: [auto, logic_based]
  solver: [highs, scip]
exclude: [{formulation: big_m, method: logic_based}]
baseline: {formulation: big_m, method: auto, solver: scip}
