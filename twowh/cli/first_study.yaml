# yaml-language-server: $schema=../study.schema.json
# A study to edit. Check it with `twowh plan`, run it with `twowh run`, and open results/index.html.
title: My first study

# Every parameter starts from a file in config/baselines/.
baseline: example_1a

# Changes to the baseline: values, or formulas such as 22% * c.
set:
  Ie: 5%

# A full factorial grid: every combination of these is solved. After an edit, only the new ones are.
grid:
  M: {from: 10, to: 60, step: 10}   # the credit period, in days
  k: [500, 1000]                    # the cost of an order

# In place of the grid, try a one-at-a-time sensitivity analysis, Monte Carlo with Sobol indices,
# or a table of products:
# one_at_a_time: {changes: [-25%, 25%]}
# sobol: {ranges: {D: [10000, 20000], M: [0, 60]}}
# scenarios: products.csv

# For a function from config/models/, drop the baseline, use its own parameters, and name the file:
# model: backorders.py
