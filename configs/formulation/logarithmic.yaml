# Weights on breakpoints and a binary Gray code for the segment.
_target_: pipeline.formulations.piecewise.logarithmic.Logarithmic
