# Strong against weak indicators, on the advertising knapsack.
set:
  problem: advertising
  problem.products: 20
  problem.strategies: 20
  solver: scip_lean
  time_limit: 10
  gap: 1e-3
sweep:
  formulation: [sos2, incremental]
  formulation.indicator: [weak, strong]
  seed: range(3)
baseline: {formulation: incremental, formulation.indicator: weak}
