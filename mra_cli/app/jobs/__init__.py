"""One file for each command's work, from a configuration to a summary of what was done."""
