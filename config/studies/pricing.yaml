title: The price as a decision
model: pricing.py
one_at_a_time: {parameters: [a, b, c, k], changes: [-10%, 10%]}
