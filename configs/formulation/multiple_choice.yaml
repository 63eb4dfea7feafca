# A binary and a copy of the input for each segment.
_target_: pipeline.formulations.piecewise.multiple_choice.MultipleChoice
