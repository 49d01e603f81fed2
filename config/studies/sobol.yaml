# yaml-language-server: $schema=../study.schema.json
title: Sobol indices of seven parameters
group: Sensitivity analysis
baseline: example_1a
sobol:
  samples: 4096
  seed: 0
  ranges:
    M: [0, 60]
    Ie: [2%, 15%]
    Ip: [5%, 20%]
    alpha: [0.1, 0.4]
    beta: [0, 0.1]
    w: [300, 2000]
    p: [0, 0.1]
