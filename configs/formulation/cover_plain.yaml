# A covering where any candidate may serve any node.
_target_: pipeline.formulations.covering.reach.CoverPlain
