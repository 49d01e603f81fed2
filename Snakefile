from twowh import RULES


# The rules come with the installed package, whose source keeps them in workflow/rules/.
# They read config/config.yaml and check every study.
include: RULES


rule all:
    default_target: True
    input:
        rules.index.output.page,
    message:
        "Done"
