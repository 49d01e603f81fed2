# yaml-language-server: $schema=../study.schema.json
# Made-up offers for one product, which comes in cases of 12: an early-payment discount, longer
# credit on large orders, an all-units quantity discount, and a rival supplier.
title: Which supplier's offer to take
group: For a business
baseline: plain
set:
  D: 12000
  k: 60
  c: 8
  s: 12
  ho: 20% * c
  alpha: 0.6
  M: 30 days
  Ie: 8%
  Ip: 12%
  order_multiple: 12
  shelf_life_days: 240
options:
  list price: {}
  cash discount: {c: 0.99 * c, M: 10 days}
  90 days from 600: {M: 90 days, min_order_quantity: 600}
  3% off from 1,500: {c: 0.97 * c, min_order_quantity: 1500}
  importer: {c: 7.15, k: 600, p: 3%, M: 0}
grid:
  D: {from: 3000, to: 30000, step: 3000}
  alpha: {from: 0, to: 1.2, step: 0.2}
plots: {lines: off, regions: off}
