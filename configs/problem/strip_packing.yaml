# Rectangles in the shortest strip.
_target_: pipeline.problems.strip_packing.StripPacking
