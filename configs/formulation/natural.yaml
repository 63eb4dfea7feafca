# Each structure as it is where the solver takes it, else the plainest rewrite that works.
{}
