"""Formulations that cover a network with the fewest facilities.

Source: Xu, Relaxation Methods for Mixed-Integer Nonlinear Programming (2023), chapter 9.
"""
