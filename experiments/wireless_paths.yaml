# Xu's 30-node networks, with and without coding: paths against edges. Needs FORMBENCH_INSTANCES.
set:
  problem: wireless_routing
  problem.file: ${oc.env:FORMBENCH_INSTANCES}/xu/wireless/?30.*.ntrt
  stages: [solve]
sweep:
  problem.coding: [true, false]
  formulation: [edge_balance, paths]
  solver: [highs, scip]
baseline: {formulation: edge_balance, solver: scip}
