title: The paper's model as a plain function
group: Models of your own
model: paper.py
grid: {M: [10, 20, 30, 45, 60]}
