baseline: example_1a
sobol: {samples: 8, ranges: {M: [0, 60], w: [300, 2000]}}
