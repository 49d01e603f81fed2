"""What stands between the Snakefile and the package: what is stale, and the jobs that mend it."""
