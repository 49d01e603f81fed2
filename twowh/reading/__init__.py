"""People's files as text, numbers and tables."""
