# A restriction of a covering to facilities on nodes.
_target_: pipeline.formulations.covering.reach.CoverNodes
