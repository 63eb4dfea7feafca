"""Bounds, convexity, and finding structures in a model."""
