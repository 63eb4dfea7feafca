# Quadratic facility location: the perspective in cones, in cuts, and projected.
set: {problem: facility_location, problem.variant: quadratic, time_limit: 30, stages: [solve]}
sweep:
  problem.facilities: [20, 30]
  problem.customers: [100, 150]
  seed: range(2)
  formulation: [natural, perspective, projected]
exclude:
  - {problem.facilities: 20, problem.customers: 150}
  - {problem.facilities: 30, problem.customers: 100}
contestants:
  perspective_cuts / scip_lean: {formulation: perspective_cuts, solver: scip_lean}
  projected / highs: {formulation: projected, solver: highs}
  projected / outer_approximation / scip: {formulation: projected, method: outer_approximation}
