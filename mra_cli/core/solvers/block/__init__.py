"""The block M-RA: a multifrontal Cholesky factorisation over a tree of regions."""
