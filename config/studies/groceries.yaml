# yaml-language-server: $schema=../study.schema.json
# A made-up export of 300 foods. Its headers are read as they stand.
title: What to order for 300 foods
group: For a business
baseline: plain
scenarios: groceries.csv
set:
  Ie: 3%    # earned on takings until the supplier is paid
  Ip: 8%    # paid on stock after that
