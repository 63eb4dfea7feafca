# Two weights for each segment and a binary code for the one in use.
_target_: pipeline.formulations.piecewise.disaggregated_logarithmic.DisaggregatedLogarithmic
