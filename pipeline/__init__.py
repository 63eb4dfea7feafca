"""formbench: find the fastest formulation of a mixed-integer nonlinear model by experiment.

The public interface is the command line, its configuration keys and its result files.
Every module of this package is internal.
"""

__version__ = "0.1.0"
