# The sigmoid knapsack: the encodings under refine, against SCIP's own global search.
set: {problem: sigmoid_knapsack, time_limit: 20, stages: [solve]}
sweep:
  problem.items: [20, 50, 100]
  formulation: [sos2, logarithmic, incremental, multiple_choice]
  solver: [highs_lean, scip_lean]
  seed: range(2)
contestants:
  natural / scip: {formulation: natural, solver: scip}
