# yaml-language-server: $schema=../study.schema.json
title: Each parameter moved by itself
group: Sensitivity analysis
baseline: example_1a
one_at_a_time:
  changes: [-50%, -25%, 25%, 50%]
