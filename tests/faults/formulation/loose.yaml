_target_: faulty.Loose
