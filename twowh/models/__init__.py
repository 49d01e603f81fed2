"""What a model is. The workflow knows a model only through this package."""
