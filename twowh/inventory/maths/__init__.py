"""The mathematics, in NumPy alone. Any edit in this package retires every cached result."""
