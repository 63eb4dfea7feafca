# Assortments of 50 products: big-M against cones, with and without polymatroid cuts.
set:
  problem: assortment
  problem.products: 50
  problem.classes: 5
  problem.cardinality: 10
  time_limit: 20
  formulation: big_m
  solver: highs
sweep:
  seed: range(3)
contestants:
  cones: {formulation: natural, method: outer_approximation, solver: scip_lean}
  polymatroid: {formulation: polymatroid, method: outer_approximation, solver: scip_lean}
baseline: {formulation: big_m}
