# Wireless routes, with those products linearised.
_target_: pipeline.formulations.routing.edges.EdgeLinearization
