# A path of least value at risk under attack.
_target_: pipeline.problems.interdiction.Interdiction
