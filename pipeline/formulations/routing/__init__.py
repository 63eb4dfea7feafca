"""Formulations of wireless routing.

Source: Xu, Relaxation Methods for Mixed-Integer Nonlinear Programming (2023), chapter 8.
"""
