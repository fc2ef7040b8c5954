"""The default tree: knots lie on and beside the cuts. Read `plan.py` first."""
