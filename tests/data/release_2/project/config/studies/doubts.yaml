baseline: example_1a
sobol:
  samples: 16
  second_order: true
  ranges: {D: {normal: {mean: 15000, sd: 2000}}, w: {values: [500, 1500]}}
plots: {uncertainty: off, sobol: off, second_order: off, stock: off, profit_curve: off, profit_terms: off}
