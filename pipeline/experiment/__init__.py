"""Grids: planning cells, running their stages, and keeping their records."""
