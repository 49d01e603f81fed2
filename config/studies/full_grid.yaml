# yaml-language-server: $schema=../study.schema.json
title: Full factorial design of seven parameters
group: Sensitivity analysis
baseline: example_1a
grid:
  M: {from: 0, to: 60, step: 10}
  Ie: [2%, 5%, 8%, 11%, 15%]
  Ip: {from: 5%, to: 20%, step: 3%}
  alpha: {from: 0.1, to: 0.4, step: 0.05}
  beta: {from: 0, to: 0.1, step: 0.025}
  w: {from: 300, to: 2100, step: 200}
  E(p): {from: 0, to: 10%, step: 2.5%}
