"""Plain values: observations, scenes, grids, geometry and predictive distributions."""
