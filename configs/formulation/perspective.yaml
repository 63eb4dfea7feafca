# The convex hull of each on/off convex term, in cones where they exist.
_target_: pipeline.formulations.convex.perspective.Perspective
