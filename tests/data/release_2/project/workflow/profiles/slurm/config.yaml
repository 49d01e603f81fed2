# snakemake --profile workflow/profiles/slurm
# Needs the optional extra (pip install ".[slurm]") and a file system that all nodes share.
# Memory and runtime come from the rules, and double at each retry.
# For billions of scenarios, set scenarios_per_job: 1e8 in config/config.yaml.
executor: slurm
jobs: 200
retries: 2
keep-going: true
rerun-incomplete: true
latency-wait: 60

# Name your site's partition and account if it has no defaults:
# default-resources:
#   slurm_partition: compute
#   slurm_account: my-project

# On a cluster without accounting, sacct never answers and the run hangs. There, use:
# slurm-status-command: squeue

# Do not add slurm-array-jobs: one slow or failing task can delete the other tasks' outputs.
