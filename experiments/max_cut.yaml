# 100 rounds of intersection cuts at the root, with SCIP's own cuts off. Needs FORMBENCH_INSTANCES.
set:
  problem: max_cut
  problem.file: ${oc.env:FORMBENCH_INSTANCES}/xu/maxcut/g05_60.*.cut
  solver: scip_lean
  formulation.root_only: true
  formulation.rounds: 100
  time_limit: 20
sweep:
  formulation: [submodular_cuts, split_cuts]
contestants:
  search: {formulation: natural, solver: highs, time_limit: 10}  # its point stands for the optimum
baseline: search
