# yaml-language-server: $schema=../study.schema.json
# The paper always empties the rented warehouse first. This study compares three dispatch policies
# for its six examples, on a grid around its deterioration rates α = 0.2 and β = 0.125.
title: Which warehouse to empty first
group: Sensitivity analysis
baseline: example_1a
scenarios: examples.csv
options:
  rented first: {dispatch: rented_first}
  owned first: {dispatch: owned_first}
  rented only: {dispatch: rented_only}
grid:
  alpha: {from: 0, to: 0.4, step: 0.05}
  beta: {from: 0, to: 0.25, step: 0.025}
