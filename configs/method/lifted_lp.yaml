# Cones by branching on their lifted polyhedron (Vielma).
_target_: pipeline.methods.lifted_lp.LiftedLp
