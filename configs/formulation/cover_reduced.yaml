# A covering with complete and partial cover sets.
_target_: pipeline.formulations.covering.reach.CoverReduced
