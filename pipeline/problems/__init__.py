"""Families of problems: what is true, from a generator or a file."""
