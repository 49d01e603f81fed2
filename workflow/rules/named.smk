# Which tables and plots a study has is known only once they are made, so they are declared as
# folders. These two rules let any one of them be a target or an input all the same.


rule named_file:
    """Tell Snakemake which step a file in one of the folders comes from.

    The file stands as a log, since no output may lie inside another rule's folder. The rule must
    have no command: Snakemake deletes a job's logs before it runs one.
    """
    input:
        pipeline.source_of_file,
    log:
        f"{STUDY}/{{file}}",
    wildcard_constraints:
        study=pipeline.names(),
        file=NAMED_FILES,
    message:
        "Made {log}"


rule find_file:
    """Fail, and say what there is, if a step has not made the file that is asked for."""
    input:
        pipeline.step_of_file,
    output:
        found=temp(f"{WORK}/found/{{file}}"),
    log:
        f"{STUDY}/logs/find/{{file}}.log",
    wildcard_constraints:
        study=pipeline.names(),
        file=NAMED_FILES,
    localrule: True
    conda:
        ENVIRONMENT
    params:
        launcher=pipeline.launcher,
    message:
        "Looking for {wildcards.file} of {wildcards.study}"
    shell:
        "{params.launcher:q} find {log:q} {output.found:q} {wildcards.file:q}"
