# Generated signomial programs: the encodings under refine, against SCIP's own global search.
set: {problem: signomial, time_limit: 20, stages: [solve]}
sweep:
  formulation: [sos2, logarithmic, incremental, multiple_choice]
  solver: [highs_lean, scip_lean]
  seed: range(3)
contestants:
  natural / scip: {formulation: natural, solver: scip}
