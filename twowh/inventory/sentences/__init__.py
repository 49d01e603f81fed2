"""The sentences and tables of this model's own questions."""
