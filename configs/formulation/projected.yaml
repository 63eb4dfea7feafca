# On/off squares under a sum-to-one row, without their continuous variables.
_target_: pipeline.formulations.convex.projected.Projected
