# yaml-language-server: $schema=../study.schema.json
# A made-up product export of 300 foods. twowh recognises its columns by their headers.
title: What to order for 300 foods
group: For a business
baseline: plain
scenarios: groceries.csv
set:
  Ie: 3%    # interest earned on sales revenue until the supplier is paid
  Ip: 8%    # interest paid on the stock that is left after that
