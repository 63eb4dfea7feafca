# Vielma's Table 24: how far the marginal bound is from the optimum, for the box distribution.
set:
  problem: chance_transport
  problem.variant: cover
  problem.scenarios: 100
  solver: scip_lean
  stages: [solve]
sweep:
  problem.risk: [0.05, 0.1, 0.15, 0.2]
  formulation: [marginal, strengthened_big_m]
  seed: range(100)
baseline: {formulation: strengthened_big_m}
