# Run settings under this profile. Jobs of a few minutes repay their wait in the queue.
scenarios_per_job: 100000000
