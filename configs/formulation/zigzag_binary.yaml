# The zig-zag code written in binaries.
_target_: pipeline.formulations.piecewise.zigzag_binary.ZigzagBinary
