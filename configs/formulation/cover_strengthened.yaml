# The reduced covering with tight big-Ms and valid inequalities.
_target_: pipeline.formulations.covering.reach.CoverStrengthened
