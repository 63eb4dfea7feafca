# Xu's 10-node networks under each covering model. Needs FORMBENCH_INSTANCES.
set:
  problem: network_covering
  problem.file: ${oc.env:FORMBENCH_INSTANCES}/xu/covering/r_10_*.txt
  solver: highs
  time_limit: 10
sweep:
  formulation: [cover_plain, cover_reduced, cover_strengthened, cover_long_edges, cover_nodes]
baseline: {formulation: cover_plain}
