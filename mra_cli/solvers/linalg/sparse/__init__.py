"""Sparse Cholesky factors, and the selected inverse, for matrices whose rows are places."""
