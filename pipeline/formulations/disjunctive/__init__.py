"""Formulations of disjunctions, and of what is a disjunction in disguise.

Source: Grossmann and Ruiz, Generalized Disjunctive Programming, in Lee and Leyffer (eds.), Mixed
Integer Nonlinear Programming (2012).
"""
