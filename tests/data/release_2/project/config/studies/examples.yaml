# yaml-language-server: $schema=../study.schema.json
title: The paper's six examples
baseline: example_1a
scenarios: examples.csv
published: ../published/examples.csv
tables:
  examples:
    rows: [example, w, M, Ie, Ip]
    values: [ts, tr, T, y, TPU, case]
