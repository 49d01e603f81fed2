title: Planned backorders
model: backorders.py
one_at_a_time: {parameters: [k, h, b]}
