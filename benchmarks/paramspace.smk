# The baseline workflow: Snakemake's own Paramspace, with a job for each scenario.
import pandas as pd
from snakemake.utils import Paramspace

from benchmarks.rivals import scalar_loop

scenarios = pd.read_csv("scenarios.csv")
space = Paramspace(scenarios[["credit_days", "owned_capacity"]])


rule all:
    input:
        expand("solved/{scenario}.parquet", scenario=space.instance_patterns),
    output:
        "all.parquet",
    run:
        pd.concat(map(pd.read_parquet, input)).to_parquet(output[0])


rule solve:
    output:
        f"solved/{space.wildcard_pattern}.parquet",
    params:
        values=space.instance,
    run:
        scenario = scenarios.head(1).assign(**params.values)
        scenario.assign(annual_profit=scalar_loop(scenario)).to_parquet(output[0])
