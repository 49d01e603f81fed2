title: EOQ with planned backorders
group: Models of your own
model: backorders.py
one_at_a_time: {parameters: [k, h, b]}
