# Unsplittable routing with interference and network coding; reads .ntrt files.
_target_: pipeline.problems.wireless.problem.WirelessRouting
