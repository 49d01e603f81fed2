# yaml-language-server: $schema=../study.schema.json
# A made-up list of 300 foods that share one store room.
title: Should we rent a second store room for 300 foods?
group: For a business
baseline: plain
scenarios: warehouse.csv
columns:
  order_multiple: Case Size
set:
  hr: 1.6 * ho                 # rented space costs more to hold in
  rented_handling_cost: 0.03   # for each unit that goes there
  Ie: 3%
  Ip: 8%
warehouse:
  capacity: [80, 50, 65, 100, 120]   # cubic metres; the first is what we have
  space_per_unit: Litres / 1000
  rent_per_year: 6000
