"""Threads on this machine, and workers on a Dask cluster."""
