# The formulations of a joint chance constraint, with four customers.
set:
  problem: chance_transport
  problem.customers: 4
  problem.scenarios: 100
  solver: highs
  time_limit: 10
sweep:
  problem.distribution: [box, box_circle]
  formulation: [big_m, strengthened_big_m, extended_one_row, extended_multi_row]
  seed: range(2)
baseline: {formulation: big_m}
