"""Reading a product table by the words of its headers."""
