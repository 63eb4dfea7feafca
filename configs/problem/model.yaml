# Your own model, from problem.file: YAML, .nl, .osil, .cbf, .mps or .lp.
_target_: pipeline.problems.user_model.UserModel
