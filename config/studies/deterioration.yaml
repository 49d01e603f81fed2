# yaml-language-server: $schema=../study.schema.json
# The paper's Section 7 announces a sensitivity analysis of α and β, but prints none.
title: Sensitivity to the two deterioration rates
group: Sensitivity analysis
baseline: example_1a
grid:
  alpha: {from: 0.1, to: 0.4, count: 7}
  beta: {from: 0, to: 0.2, step: 0.025}
tables:
  lot_size:
    title: Lot size by deterioration rates
    rows: [beta]
    columns: [alpha]
    values: [y]
