"""Reading what a business exports: a table of products, and a sales history."""
