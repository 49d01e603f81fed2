"""The link between the Snakefile and the package: what is stale, and the jobs that remake it.

Start with `state`, which decides whether results are current. `project` reads the settings and
studies, and `steering` gives the rules their inputs. `steps` and `solver_job` are the jobs,
`solving` plans and collects the solver's work, and `runs` tracks progress. `workflow` supports
projects that the first release made.
"""
