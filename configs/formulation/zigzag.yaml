# Weights on breakpoints and general integers that count Gray code changes.
_target_: pipeline.formulations.piecewise.zigzag.Zigzag
