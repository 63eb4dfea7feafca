# A piecewise linear approximation of depleting facilities.
_target_: pipeline.formulations.production.linear.Interpolated
