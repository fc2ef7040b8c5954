"""Where a variable's cells lie. `locating.py` tries the other files in turn."""
