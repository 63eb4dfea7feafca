# Products of bounds and rows, with optional eigenvector and disjunctive cuts.
_target_: pipeline.formulations.cuts.rlt.Rlt
