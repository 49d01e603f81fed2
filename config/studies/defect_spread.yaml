# yaml-language-server: $schema=../study.schema.json
title: A defect fraction that varies from lot to lot
group: Sensitivity analysis
baseline: example_1a
grid:
  defect_spread: {from: 0, to: 0.1, step: 0.025}
  p: [0.1, 0.15, 0.2]
