"""The model `reorder`: when to order. Its mathematics are in `safety/`."""
