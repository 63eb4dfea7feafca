# Your own model, from problem.file.
_target_: pipeline.problems.user_model.UserModel
