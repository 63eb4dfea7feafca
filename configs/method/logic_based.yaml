# Outer approximation of disjunctions, whose subproblems hold only the chosen terms.
_target_: pipeline.methods.logic_based.LogicBased
