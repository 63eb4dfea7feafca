# Bin packing as columns, one for each set of items that fits.
_target_: pipeline.formulations.packing.set_cover.SetCover
