# Table 2 as a researcher would write it without twowh: every edit solves the whole grid again.
import sys


rule table_and_figure:
    input:
        "rows.csv",
    output:
        "table.tex",
        "figure.png",
        "figure.pdf",
    params:
        python=sys.executable,
    shell:
        "{params.python:q} -m benchmarks.by_hand report {input} {output}"


rule solve:
    input:
        "grid.csv",
    output:
        "rows.csv",
    params:
        python=sys.executable,
    shell:
        "{params.python:q} -m benchmarks.by_hand solve {input} {output}"
