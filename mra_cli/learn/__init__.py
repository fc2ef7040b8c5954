"""Fitting, choosing and calibrating a model, all on one kind of hold-out."""
