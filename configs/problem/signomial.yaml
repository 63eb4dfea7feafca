# Signomial programs with switchable units, or the book's two-variable example.
_target_: pipeline.problems.signomial.Signomial
