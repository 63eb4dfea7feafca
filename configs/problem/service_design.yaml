# Service levels and assignments in a network of queues.
_target_: pipeline.problems.service_design.ServiceDesign
