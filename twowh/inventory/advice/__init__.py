"""What a buyer asks beyond the best lot, worked out in NumPy alone."""
