problem:
  _target_: pipeline.problems.transport.Transport
  file: null
  seed: 0
  suppliers: 2
  customers: 2
  segments: 4
formulation:
  logarithmic:
    _target_: pipeline.formulations.piecewise.logarithmic.Logarithmic
    segments: 2
    tolerance: null
    products: mccormick
    signomials: optimised
    convex_pieces: tangents
    relax_convex: false
    tighten: false
method:
  _target_: pipeline.methods.auto.Auto
solver:
  _target_: pipeline.solvers.highs.Highs
  options: {}
seed: 0
time_limit: 60.0
gap: 0.0001
threads: 1
memory_limit: null
stages:
- load
- formulate
- relax
- solve
- verify
