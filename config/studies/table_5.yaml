# yaml-language-server: $schema=../study.schema.json
title: Share of defective items (the paper's Table 5)
group: The paper
baseline: example_1a
set: {D: 25000, w: 900, M: 10 days}   # D and M are not in the paper: they were recovered by fitting
grid:
  E(p): [2.5%, 5%, 7.5%]
published: ../published/table_5.csv
headings: symbols
decimals: {ts: 4, tw: 3, tr: 3, T: 3, y: 0, TPU: 0}
tables:
  table_5:
    rows: [p]
    values: [ts, tw, tr, T, y, TPU]
