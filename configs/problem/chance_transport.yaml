# Shipments that meet random demands with a given probability.
_target_: pipeline.problems.chance_transport.ChanceTransport
