from snakemake.utils import min_version

from twowh import registry
from twowh.pipeline.state import NAMED_FILES
from twowh.pipeline.steering import Steering

min_version("9.27")

pipeline = Steering(config, workflow, registry)

RESULTS = pipeline.results
STUDY = f"{RESULTS}/{{study}}"
WORK = f"{STUDY}/.work"
ENVIRONMENT = "../envs/twowh.yaml"


include: "solve.smk"
include: "report.smk"
include: "named.smk"


onsuccess:
    logger.info(pipeline.summary())


onerror:
    logger.error(pipeline.summary())
