_target_: faulty.BrokenPlugin
