# Round a crude or an exact solution of the linear relaxation.
_target_: pipeline.methods.rounding.method.LpRounding
