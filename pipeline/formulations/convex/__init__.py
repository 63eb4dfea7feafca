"""Formulations of convex terms and quadratic forms, above all of those that can be switched off.

Source: Günlük and Linderoth, Perspective Reformulation and Applications, in Lee and Leyffer (eds.),
Mixed Integer Nonlinear Programming (2012).
"""
