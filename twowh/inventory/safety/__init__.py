"""Safety stock and reorder points, around the solver of `maths/`.

Safety stock does not depend on the lot. So it is set first, by `protection`. It then takes owned
space and uses up shelf life, and what is left is the paper's problem. `solving` does that, and
passes a scenario without safety stock straight through. The rest of twowh solves by way of it, and
so works under both models.
"""
