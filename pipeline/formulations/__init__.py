"""Ways to write a structure for a solver: a folder per kind of structure, a file per way."""
