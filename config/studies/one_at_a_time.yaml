# yaml-language-server: $schema=../study.schema.json
# A one-at-a-time (OAT) sensitivity analysis. Without a list of parameters, it changes them all.
title: Each parameter changed by ±25% and ±50%
group: Sensitivity analysis
baseline: example_1a
one_at_a_time:
  changes: [-50%, -25%, 25%, 50%]
