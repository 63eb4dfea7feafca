# A budget among campaigns with S-shaped returns and fixed costs.
_target_: pipeline.problems.advertising.Advertising
