# Bin packing with a cone for each bin.
_target_: pipeline.formulations.packing.compact_cone.CompactCone
