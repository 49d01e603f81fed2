"""A study's `warehouse` section: one owned warehouse that a file's products share."""
