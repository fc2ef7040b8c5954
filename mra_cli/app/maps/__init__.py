"""From a posterior to a map: the cells to fill, their masks, and means over areas."""
