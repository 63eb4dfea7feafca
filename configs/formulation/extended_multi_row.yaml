# The convex hull of blocks of rows of a chance constraint.
_target_: pipeline.formulations.chance.extended.ExtendedMultiRow
