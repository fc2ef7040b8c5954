"""Text inputs: delimited tables of points, and GeoJSON areas."""
