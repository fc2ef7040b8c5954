"""Each command's job: it finds files, and turns the configuration into plain arguments."""
