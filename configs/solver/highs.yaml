# HiGHS with its default settings.
_target_: pipeline.solvers.highs.Highs
