# yaml-language-server: $schema=../study.schema.json
# A made-up list of 300 foods that share one store room.
title: Should we rent a second store room for 300 foods?
group: For a business
baseline: plain
scenarios: warehouse.csv
columns:
  order_multiple: Case Size
set:
  hr: 1.6 * ho                 # holding stock costs more in rented space
  rented_handling_cost: 0.03   # for each unit that is put in rented space
  Ie: 3%
  Ip: 8%
warehouse:
  capacity: [80, 50, 65, 100, 120]   # cubic metres; the first is today's capacity
  space_per_unit: Litres / 1000
  rent_per_year: 6000
