rule tabulate:
    """Analyse the results, and write the tables."""
    input:
        ticket=ancient(pipeline.ticket("tables")),
        results=ancient(f"{WORK}/results.json"),
    output:
        report(f"{STUDY}/tables/main.csv", category="{study}", subcategory="Tables"),
        report(f"{STUDY}/tables/tables.xlsx", category="{study}", subcategory="Tables"),
        f"{STUDY}/tables/main.md",
        f"{STUDY}/tables/main.tex",
        f"{WORK}/tables.json",
    log:
        f"{STUDY}/logs/tabulate.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=pipeline.study_need("mem_mb"),
        runtime=pipeline.study_need("runtime"),
    params:
        launcher=pipeline.launcher,
    shell:
        "{params.launcher:q} tabulate {log:q} {input.ticket:q}"


rule report_study:
    """Draw the plots, and write the study's page."""
    input:
        ticket=ancient(pipeline.ticket("report")),
        tables=ancient(f"{WORK}/tables.json"),
    output:
        report(f"{STUDY}/report.html", category="{study}", subcategory="Report"),
        report(
            directory(f"{STUDY}/plots"),
            patterns=["{name}.png"],
            category="{study}",
            subcategory="Plots",
        ),
        f"{WORK}/report.json",
    log:
        f"{STUDY}/logs/report.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=pipeline.study_need("mem_mb"),
        runtime=pipeline.study_need("runtime"),
    params:
        launcher=pipeline.launcher,
    shell:
        "{params.launcher:q} report {log:q} {input.ticket:q}"


rule index:
    """Link the studies, and show how published figures compare."""
    input:
        ticket=ancient(pipeline.ticket("index")),
        reports=ancient(pipeline.manifests("report")),
    output:
        f"{RESULTS}/index.html",
        f"{RESULTS}/.work/index.json",
    log:
        f"{RESULTS}/.work/index.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        launcher=pipeline.launcher,
    shell:
        "{params.launcher:q} index {log:q} {input.ticket:q} {input.reports:q}"
