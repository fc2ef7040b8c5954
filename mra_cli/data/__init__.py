"""The nouns that readers give and writers take: grids, quantities, times and granules."""
