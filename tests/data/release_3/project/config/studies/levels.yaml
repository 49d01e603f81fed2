model: reorder
baseline: plain
scenarios: stock.csv
history: sales.csv
set: {service_level: 95%, ho: 25% * c}
