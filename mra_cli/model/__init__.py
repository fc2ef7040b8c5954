"""The model, and conditioning it on a scene."""
