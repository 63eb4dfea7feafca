# The root bounds of RLT and its cuts on 20 variables. Needs FORMBENCH_INSTANCES.
set:
  problem: box_qp
  problem.file: ${oc.env:FORMBENCH_INSTANCES}/libraries/boxqp/spar020-*.in
  formulation.root_only: true
  time_limit: 10
sweep:
  formulation: [natural, rlt]
  formulation.eigenvectors: [none, dense, sparse]
contestants:
  disjunctive: {formulation: rlt, formulation.eigenvectors: none, formulation.disjunctive: true}
