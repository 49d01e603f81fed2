"""The figures that answer this model's own questions. Their words are in sentences/."""
