# Wireless routes as columns, one for each path.
_target_: pipeline.formulations.routing.paths.Paths
