# Convex models by linear masters and NLP subproblems.
_target_: pipeline.methods.outer_approximation.OuterApproximation
