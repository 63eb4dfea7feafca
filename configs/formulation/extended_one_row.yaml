# The convex hull of each row of a chance constraint.
_target_: pipeline.formulations.chance.extended.ExtendedOneRow
