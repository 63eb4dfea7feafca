# A nonconvex quadratic over the unit box.
_target_: pipeline.problems.box_qp.BoxQp
