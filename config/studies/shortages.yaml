title: Partial backlogging, as customers grow less patient
group: Models of your own
model: shortages.py
grid: {delta: [0, 0.5, 1, 2, 5]}
