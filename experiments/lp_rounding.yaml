# Vertex covers from a crude LP solve and from HiGHS's exact one. Needs FORMBENCH_INSTANCES.
set:
  problem: vertex_cover
  problem.file: ${oc.env:FORMBENCH_INSTANCES}/graphs/frb59-26-1.mis
  method: lp_rounding
  solver: highs
  stages: [solve]
sweep:
  method.lp: [exact, approximate]
  method.greedy: [false, true]
  seed: range(3)
baseline: {method.lp: exact, method.greedy: false}
