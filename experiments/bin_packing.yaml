# Xu's bin packing files: the set cover model beside the compact one. Needs FORMBENCH_INSTANCES.
set:
  problem: bin_packing
  problem.file: ${oc.env:FORMBENCH_INSTANCES}/xu/binpacking/*.cbp
  time_limit: 20
  stages: [solve]
sweep:
  formulation: [compact_cone, set_cover]
baseline: {formulation: compact_cone}
