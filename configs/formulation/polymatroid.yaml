# Polymatroid cuts for cones over binaries.
_target_: pipeline.formulations.cuts.polymatroid.Polymatroid
