"""Routing in a wireless network, with interference and network coding.

Source: Xu, Relaxation Methods for Mixed-Integer Nonlinear Programming (2023), chapter 8.
"""
