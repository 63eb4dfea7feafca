"""Formulations that attach a separator."""
