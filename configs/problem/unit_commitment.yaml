# Generators with quadratic costs and least up and down times.
_target_: pipeline.problems.unit_commitment.UnitCommitment
