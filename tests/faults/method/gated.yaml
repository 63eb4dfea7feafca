_target_: faulty.Gated
