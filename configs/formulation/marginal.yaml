# A relaxation of a chance constraint: each row meets its own quantile.
_target_: pipeline.formulations.chance.marginal.Marginal
