# A chance constraint with M from the quantiles.
_target_: pipeline.formulations.chance.marginal.StrengthenedBigM
