baseline: plain
scenarios: foods.csv
set: {D: D * (1 + growth), w: 600, hr: 1.5 * ho}
grid: {growth: [0, 0.2]}
plots: {totals: off, products: off, stock: off, profit_curve: off, profit_terms: off}
