# Six markets: the MIP against the Lagrangian bounds, at equal time.
set:
  problem: fiscal_planning
  problem.markets: 6
  problem.facilities: 4
  problem.customers: 12
  problem.periods: 8
  time_limit: 20
sweep:
  method: [direct, lagrangian]
  method.update: [subgradient, progressive_hedging]
  solver: [highs, scip]
  seed: range(2)
exclude: [{method: lagrangian, solver: highs}]
baseline: {method: direct, solver: scip}
