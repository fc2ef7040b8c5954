"""Validate: hold-out splits, their scores, and the report."""
