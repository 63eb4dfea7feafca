# A first grid: five formulations on two solvers and three small transport instances.
name: quickstart
set:
  problem: transport
  problem.suppliers: 6
  problem.customers: 6
  problem.segments: 6
  time_limit: 20
sweep:
  formulation: [natural, logarithmic, incremental, multiple_choice, zigzag]
  solver: [highs_lean, scip_lean]
  seed: range(3)
contestants:
  natural / scip: {formulation: natural, solver: scip}
baseline: natural / scip
