# yaml-language-server: $schema=../study.schema.json
# The paper's Section 7 announces this study, but prints none.
title: Decay in the owned and the rented warehouse
group: Sensitivity analysis
baseline: example_1a
grid:
  alpha: {from: 0.1, to: 0.4, count: 7}
  beta: {from: 0, to: 0.2, step: 0.025}
tables:
  lot_size:
    title: Lot size by decay rates
    rows: [beta]
    columns: [alpha]
    values: [y]
