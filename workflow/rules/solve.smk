checkpoint plan:
    """Subtract the cache from the study, and pack what is left into jobs."""
    input:
        pipeline.plan_inputs,
    output:
        plan=f"{WORK}/plan/plan.json",
    log:
        f"{STUDY}/logs/plan.log",
    wildcard_constraints:
        study=pipeline.names(),
    localrule: True
    conda:
        ENVIRONMENT
    params:
        launcher=pipeline.launcher,
        request=pipeline.plan_request,
    message:
        "Planning {wildcards.study}"
    shell:
        "{params.launcher:q} plan {log:q} {output.plan:q} {params.request:q}"


rule solve:
    """Solve a job's blocks into the cache."""
    input:
        ancient(rules.plan.output.plan),
    output:
        receipt=f"{WORK}/plan/job-{{job,[0-9]+}}.done",
    log:
        f"{STUDY}/logs/solve-{{job}}.log",
    wildcard_constraints:
        study=pipeline.names(),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=pipeline.needs.of_solver_job("mem_mb"),
        runtime=pipeline.needs.of_solver_job("runtime"),
    params:
        launcher=pipeline.launcher,
    message:
        "Solving {wildcards.study}, job {wildcards.job}"
    shell:
        "{params.launcher:q} solve {log:q} {output.receipt:q}"


rule collect:
    """Put the study's rows together from the cache."""
    input:
        plan=pipeline.plan_file,
        receipts=pipeline.solved(checkpoints),
    output:
        f"{STUDY}/scenarios.parquet",
        f"{STUDY}/run.json",
        f"{WORK}/results.json",
    log:
        f"{STUDY}/logs/collect.log",
    wildcard_constraints:
        study=pipeline.names(datasets=False),
    conda:
        ENVIRONMENT
    threads: pipeline.needs.threads
    resources:
        mem_mb=pipeline.needs.of_study("mem_mb"),
        runtime=pipeline.needs.of_study("runtime"),
    params:
        launcher=pipeline.launcher,
    message:
        "Collecting the rows of {wildcards.study}"
    shell:
        "{params.launcher:q} collect {log:q} {input.plan:q} {threads}"


use rule collect as collect_dataset with:
    output:
        directory(f"{STUDY}/scenarios.parquet"),
        f"{STUDY}/run.json",
        f"{WORK}/results.json",
    wildcard_constraints:
        study=pipeline.names(datasets=True),
