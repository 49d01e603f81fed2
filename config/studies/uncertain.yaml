# yaml-language-server: $schema=../study.schema.json
# Example 1a, with made-up probability distributions for six of its inputs.
title: Monte Carlo analysis of what to order when the inputs are uncertain
group: Sensitivity analysis
baseline: example_1a
sobol:
  samples: 2048
  second_order: true
  ranges:
    D: {normal: {mean: 15000, sd: 2000}}
    k: {lognormal: {mean: 1000, sd: 400}}
    s: {triangular: {low: 46, mode: 70, high: 74}}
    alpha: {loguniform: {low: 0.15, high: 0.6}}
    w: {values: [500, 1000, 1500]}
    M: [0, 60]
