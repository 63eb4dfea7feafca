# The four main problems under the five main formulations, on both solvers.
sweep:
  problem: [portfolio, facility_location, signomial, wireless_routing]
  formulation: [sos2, logarithmic, incremental, multiple_choice, perspective]
  solver: [highs, scip]
baseline: {formulation: sos2, solver: scip}
