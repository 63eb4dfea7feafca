# Vertex covers of random graphs of up to a million edges, from a crude LP solve and an exact one.
set:
  problem: vertex_cover
  problem.nodes: 200000
  method: lp_rounding
  solver: highs
  stages: [solve]
sweep:
  problem.edges: [250000, 500000, 1000000]
  method.lp: [approximate, exact]
baseline: {method.lp: exact}
