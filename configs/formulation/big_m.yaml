# Disjunctions, indicators, chance constraints and ratios, with M from the bounds.
_target_: pipeline.formulations.disjunctive.big_m.BigM
