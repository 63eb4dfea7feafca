# Weak against strong linear models of depleting facilities, beside SCIP on the true model.
set:
  problem: byproduct_planning
  problem.facilities: 8
  problem.periods: 10
  solver: scip
  time_limit: 10
  gap: 1e-3
sweep:
  formulation: [natural, interpolated, one_secant, k_secant]
  formulation.indicator: [weak, strong]
  seed: range(3)
contestants:
  k_secant ordered: {formulation: k_secant, formulation.indicator: strong, formulation.ordered: true}
