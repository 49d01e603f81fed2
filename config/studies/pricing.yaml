title: The price as a decision
group: Models of your own
model: pricing.py
one_at_a_time: {parameters: [a, b, c, k], changes: [-10%, 10%]}
