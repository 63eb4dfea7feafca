# The eight-process network, with a disjunction for each unit.
_target_: pipeline.problems.process_synthesis.ProcessSynthesis
