# Run settings only; each study has its own file. Change one for a single run with, for example,
#   snakemake --cores 2 --config results=elsewhere
studies: config/studies   # a study file, or a folder of them
results: results
scenarios_per_job: auto   # or the most scenarios that one solver job takes
max_scenarios: 1e10       # a study with more scenarios is refused
