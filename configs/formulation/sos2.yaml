# Weights on breakpoints, with adjacency left to the solver's SOS2 branching.
_target_: pipeline.formulations.piecewise.sos2.Sos2Weights
