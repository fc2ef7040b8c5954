"""What is kept on disk from one run to the next, and the migration of older formats."""
