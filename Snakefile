from snakemake.utils import min_version

from twowh.pipeline.workflow import Pipeline

min_version("9.27")

# Reads config/config.yaml and checks every study.
pipeline = Pipeline(config, workflow)


include: "workflow/rules/common.smk"
include: "workflow/rules/solve.smk"
include: "workflow/rules/report.smk"


rule all:
    default_target: True
    input:
        f"{RESULTS}/index.html",
