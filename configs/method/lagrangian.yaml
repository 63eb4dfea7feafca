# Bounds for contracts from a decomposition by market.
_target_: pipeline.methods.lagrangian.Lagrangian
