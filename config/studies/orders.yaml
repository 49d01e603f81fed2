# yaml-language-server: $schema=../study.schema.json
# Reorder points and an order list for made-up products, from a year of made-up sales history.
title: What to order today for a coffee supplier
group: For a business
model: reorder
baseline: plain
scenarios: orders.csv
history: orders_sales.csv
set: {service_level: 95%, ho: 25% * c}
