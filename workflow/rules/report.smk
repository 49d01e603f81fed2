rule tabulate:
    """Analyse the results, and write the tables."""
    input:
        pipeline.if_stale("tables", f"{WORK}/results.json"),
    output:
        report(f"{STUDY}/tables/main.csv", category="{study}", subcategory="Tables"),
        report(f"{STUDY}/tables/tables.xlsx", category="{study}", subcategory="Tables"),
        f"{STUDY}/tables/main.md",
        f"{STUDY}/tables/main.tex",
        directory(f"{STUDY}/tables"),
        manifest=f"{WORK}/tables.json",
    log:
        f"{STUDY}/logs/tabulate.log",
    wildcard_constraints:
        study=pipeline.names(),
    conda:
        ENVIRONMENT
    threads: pipeline.needs.threads
    resources:
        mem_mb=pipeline.needs.of_study("mem_mb"),
        runtime=pipeline.needs.of_study("runtime"),
    params:
        launcher=pipeline.launcher,
    message:
        "Writing the tables of {wildcards.study}"
    shell:
        "{params.launcher:q} tabulate {log:q} {output.manifest:q} {threads}"


rule report_study:
    """Draw the plots, and write the study's page."""
    input:
        pipeline.if_stale("report", f"{WORK}/tables.json"),
    output:
        report(f"{STUDY}/report.html", category="{study}", subcategory="Report"),
        report(
            directory(f"{STUDY}/plots"),
            patterns=["{name}.png"],
            category="{study}",
            subcategory="Plots",
        ),
        manifest=f"{WORK}/report.json",
    log:
        f"{STUDY}/logs/report.log",
    wildcard_constraints:
        study=pipeline.names(),
    conda:
        ENVIRONMENT
    threads: pipeline.drawing_threads
    resources:
        mem_mb=pipeline.needs.of_study("mem_mb"),
        runtime=pipeline.needs.of_study("runtime"),
    params:
        launcher=pipeline.launcher,
    message:
        "Drawing the report of {wildcards.study}"
    shell:
        "{params.launcher:q} report {log:q} {output.manifest:q} {threads}"


rule index:
    """Link the studies, and show how published figures compare."""
    input:
        pipeline.reports,
    output:
        page=f"{RESULTS}/index.html",
        manifest=f"{RESULTS}/.work/index.json",
    log:
        f"{RESULTS}/.work/index.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        launcher=pipeline.launcher,
    message:
        "Linking the reports"
    shell:
        "{params.launcher:q} index {log:q} {output.manifest:q} {input:q}"
