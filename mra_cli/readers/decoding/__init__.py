"""What stored numbers mean: which variable holds the data, its packing, quantity and times."""
