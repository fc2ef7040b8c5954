"""Fit: the parameters of one given model, by maximum likelihood."""
