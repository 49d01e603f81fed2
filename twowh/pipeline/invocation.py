"""How Snakemake was called: by a user, with which flags; or as a cluster job, for which rules."""

import re
import sys
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import takewhile
from pathlib import Path
from typing import Any

from twowh.reading.yaml_file import Document, read_yaml

_TARGETS = "--target-jobs"
_PATHS = ("results", "studies")


_UNSAFE_IN_JOBS = ",'\"$`\\"
"""Snakemake splits a job's wildcards at commas, and quotes them for Python in place of a shell."""


@dataclass(frozen=True)
class Invocation:
    """How Snakemake was called, read from its `workflow` object.

    The settings for running jobs are known only after the Snakefile has been parsed.
    """

    workflow: Any

    @property
    def is_in_charge(self) -> bool:
        """Whether this is the main process, rather than a job that parses the Snakefile again."""
        return bool(self.workflow.is_main_process)

    @property
    def is_module_with_config(self) -> bool:
        """Whether another workflow uses ours as a module, and has handed it a config.

        Snakemake then reads no config file for the module, as config/config.yaml is the host's.
        """
        return bool(self.workflow.modifier.skip_configfile)

    @property
    def is_dry(self) -> bool:
        """Whether it is a dry run."""
        return bool(self.workflow.output_settings.dryrun)

    @property
    def uses_conda(self) -> bool:
        """Whether jobs run in conda environments."""
        return any(
            way.name == "CONDA" for way in self.workflow.deployment_settings.deployment_method
        )

    @property
    def deploys_software(self) -> bool:
        """Whether jobs run with software of their own: from conda, a container or modules."""
        return bool(self.workflow.deployment_settings.deployment_method)

    @property
    def runs_jobs(self) -> bool:
        """Whether it runs jobs or pretends to, unlike --summary, --dag and their like."""
        return self.is_in_charge and self.workflow.execution_settings is not None

    @property
    def keeps_going(self) -> bool:
        """Whether other jobs go on after one fails."""
        return bool(self.workflow.execution_settings.keep_going)

    @property
    def runs_here(self) -> bool:
        """Whether it runs its jobs on this machine, and not on a cluster."""
        return self.runs_jobs and bool(self.workflow.local_exec)

    @property
    def latency(self) -> int:
        """The seconds to wait for a file that another node has written."""
        return int(self.workflow.execution_settings.latency_wait)

    @property
    def only_touches(self) -> bool:
        """Whether it was called with --touch."""
        return bool(self.workflow.touch)

    @property
    def makes_files(self) -> bool:
        """Whether it really runs jobs, unlike a dry run and --touch."""
        return self.runs_jobs and not (self.is_dry or self.only_touches)

    @property
    def forces(self) -> bool:
        """Whether a flag forces some job to run."""
        asked = self.workflow.dag_settings
        return bool(asked and (asked.forcerun or asked.forcetargets))

    @property
    def groups_jobs(self) -> bool:
        """Whether --groups is in force, which it is not for jobs on this machine."""
        if not (self.runs_jobs and self.workflow.non_local_exec_or_dryrun):
            return False
        return bool(self.workflow.group_settings.overwrite_groups)

    @property
    def locks(self) -> bool:
        """Whether it keeps other runs away, as it does without --nolock."""
        return bool(self.workflow.execution_settings.lock)

    def own_jobs(self, rule: str) -> list[dict[str, str]]:
        """In a cluster job, the wildcards of each job of this rule that it runs itself.

        A group has several. They are read from the command line, as Snakemake does not tell while
        parsing. A module may have added a prefix to the rule's name.
        """
        after_flag = sys.argv[sys.argv.index(_TARGETS) + 1 :] if _TARGETS in sys.argv else []
        jobs = []
        for target in takewhile(lambda word: not word.startswith("--"), after_flag):
            name, _, wildcards = target.partition(":")
            its = dict(re.findall(r"(\w+)=([^,]*)", wildcards))
            if name.endswith(rule) and "study" in its:
                jobs.append(its)
        return jobs

    def as_typed(self, config: Mapping[str, Any]) -> Document:
        """Return the config with paths as typed, since Snakemake reads 2026_12_20 as a number."""
        if self.is_module_with_config:
            return Document("the module's config", dict(config))
        typed = dict(config)
        given = self.workflow.config_settings
        arguments = dict(text.partition("=")[::2] for text in given.config_args or ())
        for key in _PATHS:
            is_as_given = repr(config.get(key)) == repr(given.overwrite_config.get(key))
            if key in arguments and is_as_given and not arguments[key].startswith(("'", '"')):
                typed[key] = arguments[key]
            elif key in config and not isinstance(config[key], str):
                # Those of the Snakefile are listed last, but those of the command line win.
                for file in (*self.workflow.configfiles, *given.configfiles):
                    typed[key] = read_yaml(Path(file)).data.get(key, typed[key])
        return Document("--config", typed)

    def refusal_of_path(self, folder: str) -> str:
        """Say why this folder's name cannot be passed to cluster jobs, or return "" if it can."""
        unsafe = sorted(set(folder) & set(_UNSAFE_IN_JOBS))
        if not unsafe or self.workflow.local_exec:
            return ""
        return (
            f"{folder}: Snakemake cannot pass {' '.join(unsafe)} in a name to a cluster job. "
            "Rename the study's file or the results folder, or run it without the cluster."
        )

    def warn_of_misleading_flags(self) -> None:
        """Print a warning for a flag whose output would be taken for a list of stale files."""
        words = " ".join(sys.argv).replace("=", " ")
        flags = ("--list-changes params", "--lc params", "--list-params-changes")
        if any(flag in words for flag in flags):
            print(
                "twowh: Snakemake 9.27 lists a file of every finished job here, changed or not, in "
                "any workflow. To see what an edit changes, use: twowh plan",
                file=sys.stderr,
            )
