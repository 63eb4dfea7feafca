# The experiments with the largest determinant of information.
_target_: pipeline.problems.set_functions.DOptimal
