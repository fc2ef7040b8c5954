"""Ingest: from the configured files to the observations of one map."""
