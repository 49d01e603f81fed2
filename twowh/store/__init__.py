"""The cache of solved blocks, the plan of what is left to solve, and Parquet."""
