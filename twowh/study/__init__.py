"""From a study file to a validated `Study`: which scenarios to solve, and what to show of them.

Start at `building.build_study`, and at `study.Study` for what it returns. `schema` gives the shape
of the file, `baseline` its fixed values and `recipe` its formulas. A `design` is a product of
`axes`, which come from `grid`, `one_at_a_time`, `sobol`, `scenario_file` and `options`.
"""
