# yaml-language-server: $schema=../study.schema.json
# The paper always uses the rented stock first. Its own decay rates are 0.2 and 0.125.
title: Which warehouse to draw on first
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
