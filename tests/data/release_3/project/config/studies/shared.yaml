baseline: plain
scenarios: foods.csv
set: {hr: 1.6 * ho, rented_handling_cost: 0.03}
warehouse: {capacity: [4, 12], space_per_unit: Litres / 1000, rent_per_year: 200}
plots: {capacity: off, space: off}
