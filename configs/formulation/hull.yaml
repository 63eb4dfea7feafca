# The convex hull of each disjunction, optionally after basic steps.
_target_: pipeline.formulations.disjunctive.hull.Hull
