"""The questions that every model can answer. Each module ends with its row for the catalogue."""
