# yaml-language-server: $schema=../study.schema.json
title: The paper's six examples
group: The paper's examples
baseline: example_1a
scenarios: examples.csv
published: ../published/examples.csv
headings: symbols
decimals: {ts: 4, tr: 3, T: 3, y: 0, TPU: 0}
tables:
  examples:
    rows: [example, w, M, Ie, Ip]
    values: [ts, tr, T, y, TPU, case]
