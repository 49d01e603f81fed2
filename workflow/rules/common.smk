# Inputs are ancient() throughout: times decide nothing. A rule runs when it is handed a new
# ticket, which happens when the content that it depends on has changed (twowh/pipeline/state.py).

RESULTS = pipeline.results
STUDY = f"{RESULTS}/{{study}}"
WORK = f"{STUDY}/.work"
TICKET = "{ticket,[0-9a-f]+-[0-9a-f]+}"
ENVIRONMENT = "../envs/twowh.yaml"


wildcard_constraints:
    study=pipeline.names(),


rule ticket:
    output:
        touch(f"{WORK}/{{stage,tables|report}}-{TICKET}"),
    localrule: True


rule index_ticket:
    output:
        touch(f"{RESULTS}/.work/index-{TICKET}"),
    localrule: True
