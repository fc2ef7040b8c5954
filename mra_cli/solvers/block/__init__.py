"""The block M-RA: a multifrontal Cholesky factorisation over a tree of regions.

docs/method.md derives it. Read `solver.py` first, then `fronts.py` for the algebra.
"""
