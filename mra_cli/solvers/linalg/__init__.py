"""Compiled dense and sparse linear algebra. It knows no covariance."""
