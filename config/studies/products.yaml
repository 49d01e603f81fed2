# yaml-language-server: $schema=../study.schema.json
# Made-up products. The baseline fills the columns that the file does not have.
title: What to order for each product
group: For a business
baseline: example_1a
scenarios: products.csv
within: 0.1%
