title: The selling price as a decision variable
group: Models of your own
model: pricing.py
one_at_a_time: {parameters: [a, b, c, k], changes: [-10%, 10%]}
