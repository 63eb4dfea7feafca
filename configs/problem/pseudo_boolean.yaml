# A polynomial in binaries.
_target_: pipeline.problems.set_functions.PseudoBoolean
