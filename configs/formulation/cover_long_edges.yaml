# The strengthened covering with long roads kept whole.
_target_: pipeline.formulations.covering.reach.CoverLongEdges
