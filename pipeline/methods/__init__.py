"""Algorithms around a solver, written against the solver interface."""
