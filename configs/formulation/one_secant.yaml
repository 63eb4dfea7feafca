# A relaxation of depleting facilities by tangents and one secant.
_target_: pipeline.formulations.production.linear.OneSecant
