_target_: faulty.Mishap
