"""Plot: maps, films, sheets and charts of files that are already written."""
