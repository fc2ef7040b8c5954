"""Predict: the posterior of a fitted scene, and the cells on which it is wanted."""
