"""Formulations of special ordered sets."""
