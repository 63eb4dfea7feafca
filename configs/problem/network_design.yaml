# The cheapest network within a limit on queueing delay.
_target_: pipeline.problems.network_design.NetworkDesign
