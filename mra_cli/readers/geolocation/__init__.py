"""Where a variable's cells lie. `layout.py` tries the other files in turn."""
