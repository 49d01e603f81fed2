model: backorders.py
grid: {k: [8, 16]}
