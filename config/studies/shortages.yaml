title: Shortages, as customers grow less patient
model: shortages.py
grid: {delta: [0, 0.5, 1, 2, 5]}
