"""Piecewise linear relaxations of nonconvex terms. Any encoding then rewrites them.

Sources, all in Lee and Leyffer (eds.), Mixed Integer Nonlinear Programming (2012):
- Geißler, Martin, Morsi and Schewe, Using Piecewise Linear Functions for Solving MINLPs.
- D'Ambrosio, Lee and Wächter, An Algorithmic Framework for MINLP with Separable Non-Convexity.
- Lundell and Westerlund, Global Optimization of Mixed-Integer Signomial Programming Problems.
"""
