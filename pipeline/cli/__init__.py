"""Argument handling, and nothing else."""
