"""What is kept as JSON, and must open in every later release."""
