"""Likelihood, its maximum and kriging, worked out once above the solvers' interface."""
