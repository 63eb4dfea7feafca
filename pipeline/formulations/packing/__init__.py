"""Formulations of bin packing with submodular loads.

Source: Xu, Relaxation Methods for Mixed-Integer Nonlinear Programming (2023), chapter 7.
"""
