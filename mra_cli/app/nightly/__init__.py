"""The unattended daily run."""
