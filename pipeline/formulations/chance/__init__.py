"""Formulations of joint chance constraints, beside `big_m`.

Sizes are for d entries and S equally likely scenarios, of which k may be dropped.

Source: Vielma, Mixed Integer Programming Approaches for Nonlinear and Stochastic Programming
(2009), chapter 5.
"""
