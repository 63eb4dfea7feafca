# Two weights and a binary for each segment.
_target_: pipeline.formulations.piecewise.disaggregated.Disaggregated
