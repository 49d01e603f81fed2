# yaml-language-server: $schema=../study.schema.json
# Made-up products, and a year of their made-up sales.
title: What to order today for a coffee supplier
group: For a business
model: reorder
baseline: plain
scenarios: orders.csv
history: orders_sales.csv
set: {service_level: 95%, ho: 25% * c}
