# yaml-language-server: $schema=../study.schema.json
title: Interest earned and interest paid (the paper's Table 4)
group: The paper
baseline: example_2a
set: {k: 400, M: 10 days}   # k is not in the paper: it was recovered by fitting
grid:
  Ie: [3%, 5%, 7%]
  Ip: [10%, 15%, 20%]
published: ../published/table_4.csv
headings: symbols
decimals: {y: 0, TPU: 0}
tables:
  table_4:
    rows: [Ip]
    columns: [Ie]
    values: [y, TPU]
