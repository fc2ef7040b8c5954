"""The stages ingest, detrend, fit and predict, the choice of model, and each command's job."""
