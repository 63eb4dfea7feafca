# Convex models by linear masters and tangents alone.
_target_: pipeline.methods.outer_approximation.ExtendedCuttingPlane
