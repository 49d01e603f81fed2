"""How Snakemake was called. This is all that twowh reads of it, and twowh changes none of it."""

import sys
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from twowh.reading.yaml_file import Document, read_yaml

_PATHS = ("results", "studies")
_UNSAFE_IN_JOBS = ",'\"$`\\"
"""Snakemake splits a job's wildcards at commas, and quotes them for Python in place of a shell."""


@dataclass(frozen=True)
class Invocation:
    """The settings of one call of Snakemake. Those of jobs are known only after parsing."""

    workflow: Any

    @property
    def is_in_charge(self) -> bool:
        """Whether this is the main process, and no cluster job that parses the Snakefile again."""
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
    def runs_jobs(self) -> bool:
        """Whether it runs jobs or pretends to, unlike --summary, --dag and their like."""
        return self.is_in_charge and self.workflow.execution_settings is not None

    @property
    def keeps_going(self) -> bool:
        """Whether other jobs go on after one fails."""
        return bool(self.workflow.execution_settings.keep_going)

    @property
    def latency(self) -> int:
        """The seconds to wait for a file that another node has written."""
        return int(self.workflow.execution_settings.latency_wait)

    @property
    def only_touches(self) -> bool:
        """Whether it was called with --touch."""
        return bool(self.workflow.touch)

    @property
    def forces(self) -> bool:
        """Whether a flag forces some job to run."""
        asked = self.workflow.dag_settings
        return bool(asked and (asked.forcerun or asked.forcetargets))

    def is_job_of(self, rule: str) -> bool:
        """Whether this process is a job of that rule, to judge by its command line.

        Its target is not known while parsing. A module adds a prefix to the rule's name.
        """
        return any(word.endswith(rule) for word in sys.argv)

    def as_typed(self, config: Mapping[str, Any]) -> Document:
        """The config with paths as they were typed. Snakemake reads 2026_12_20 as a number."""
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
        """Why cluster jobs cannot write to this folder, if that is so."""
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
