baseline: example_1a
set: {order_multiple: 12, dispatch: owned_first}
options:
  list: {}
  bulk: {c: 0.99 * c, min_order_quantity: 3000}
grid: {D: [5000, 15000], k: [200, 1000]}
plots: {choices: off, winners: off, lines: off, heatmap: off, regions: off, stock: off, profit_curve: off, profit_terms: off}
