"""The commands' work, from a configuration to a summary."""
