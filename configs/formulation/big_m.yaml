# Disjunctions, indicators and chance constraints, with M from the bounds.
_target_: pipeline.formulations.disjunctive.big_m.BigM
