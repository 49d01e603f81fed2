# yaml-language-server: $schema=../study.schema.json
title: Share of defective items (the paper's Table 5)
baseline: example_1a
set: {D: 25000, w: 900, M: 10 days}   # D and M are not in the paper: they were recovered by fitting
grid:
  E(p): [2.5%, 5%, 7.5%]
published: ../published/table_5.csv
tables:
  table_5:
    rows: [p]
    values: [ts, tw, tr, T, y, TPU]
