# Times decide nothing here. The pipeline compares digests of the studies and of the code with
# those that the results were made for: it forces what is stale, and calls the rest ancient().

RESULTS = pipeline.results
STUDY = f"{RESULTS}/{{study}}"
WORK = f"{STUDY}/.work"
ENVIRONMENT = "../envs/twowh.yaml"


wildcard_constraints:
    study=pipeline.names(),
