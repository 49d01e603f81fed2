"""The link between the Snakefile and the package: what is stale, and the jobs that remake it.

Start with `state`, which decides whether results are current.

    project       reads the run settings and the studies
    checking      checks a user's model against its cached rows
    invocation    reads how Snakemake was started
    steering      gives the rules their inputs and resources
    jobs          what each rule's job does with its arguments. `solver_job` has the solver's
    steps         the work of those jobs, which `twowh.run` does in turn
    solving       plans and collects the solver's work
    figures       draws the plots, and keeps them for later runs
    runs          tracks a run's progress, and words its summary
    workflow      supports projects that the first release made
"""
