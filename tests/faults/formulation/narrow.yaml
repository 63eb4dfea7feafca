_target_: faulty.Narrow
