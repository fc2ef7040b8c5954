"""Maps, films and charts."""
