"""The choice of model. It stands above the stages, since it fits and predicts hidden pixels."""
