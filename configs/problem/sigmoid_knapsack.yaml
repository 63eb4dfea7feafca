# A budget shared among uses with S-shaped returns.
_target_: pipeline.problems.sigmoid_knapsack.SigmoidKnapsack
