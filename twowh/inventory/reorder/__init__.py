"""The model `reorder`: when to order. Its mathematics are in `inventory.safety_stock`."""
