"""The taper M-RA: basis functions of compact support, and a sparse posterior precision."""
