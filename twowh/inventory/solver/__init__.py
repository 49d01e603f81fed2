"""The mathematics of Jaggi et al. (2017), in NumPy alone. Start at `cycle` and `profit`."""
