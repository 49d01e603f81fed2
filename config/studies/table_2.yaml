# yaml-language-server: $schema=../study.schema.json
title: Capacity and credit period, with s·Ie > c·Ip (the paper's Table 2)
group: The paper
baseline: example_1a
grid:
  w: [400, 900, 1200]
  M: {from: 10, to: 30, step: 10}
published: ../published/table_2.csv
headings: symbols
decimals: {ts: 4, tw: 3, tr: 3, T: 3, y: 0, TPU: 0}
tables:
  table_2:
    rows: [w, tw, M]
    values: [ts, tr, T, y, TPU, case]
