# One small cone for each term of a large one.
_target_: pipeline.formulations.cones.extended.ExtendedCone
