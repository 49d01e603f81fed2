"""All that knows about stock: the two-warehouse model, and what it adds to the workflow."""
