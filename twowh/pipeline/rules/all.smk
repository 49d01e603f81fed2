from snakemake.utils import min_version

from twowh.pipeline.steering import Steering

min_version("9.27")

pipeline = Steering(config, workflow)

RESULTS = pipeline.results
STUDY = f"{RESULTS}/{{study}}"
WORK = f"{STUDY}/.work"
ENVIRONMENT = "environment.yaml"


wildcard_constraints:
    study=pipeline.names(),


include: "solve.smk"
include: "report.smk"


onsuccess:
    logger.info(pipeline.summary())


onerror:
    logger.error(pipeline.summary())
