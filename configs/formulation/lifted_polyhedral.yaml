# Ben-Tal and Nemirovski's polyhedron around each cone.
_target_: pipeline.formulations.cones.lifted_polyhedral.LiftedPolyhedral
