"""Formulations of second-order cones.

Source: Vielma, Mixed Integer Programming Approaches for Nonlinear and Stochastic Programming
(2009).
"""
