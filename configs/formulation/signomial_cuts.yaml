# Outer approximation or intersection cuts for signomial terms.
_target_: pipeline.formulations.cuts.signomial.SignomialCuts
