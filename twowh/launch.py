"""Starts a job: python -P launch.py JOB LOG ARGUMENT...

It is run by path, and loads the package that it lies in. So a job always uses the very code whose
digests the Snakefile took, whatever else is installed.
"""

import gc
import importlib.util
import logging
import os
import sys
from pathlib import Path


def _load_own_package() -> None:
    spec = importlib.util.spec_from_file_location("twowh", Path(__file__).with_name("__init__.py"))
    assert spec is not None
    assert spec.loader is not None
    sys.modules["twowh"] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(sys.modules["twowh"])


def _log_to(path: str) -> logging.Logger:
    """Send every message to this log, and warnings to the terminal as well."""
    logging.raiseExceptions = False  # a full disk fails the log too
    terminal = logging.StreamHandler()
    terminal.setLevel(logging.WARNING)
    terminal.setFormatter(logging.Formatter("twowh: %(message)s"))
    log = logging.getLogger("twowh")
    log.addHandler(terminal)
    log.setLevel(logging.INFO)
    log.propagate = False
    file = logging.FileHandler(path, "w", "utf-8")
    file.setFormatter(logging.Formatter("%(asctime)s %(levelname)s %(message)s"))
    log.addHandler(file)
    logging.getLogger().addHandler(file)
    logging.captureWarnings(True)
    return log


def main(job: str, log_path: str, *arguments: str) -> int:
    """Run one job of the workflow, with numerical libraries held to one thread.

    Args:
        job: "solve", or the name of a job's function in `twowh.pipeline.steps`.
        log_path: The log file, which is overwritten. Warnings also go to standard error.
        *arguments: The job's own arguments, which follow the registry.

    Returns:
        The exit status: 0 on success, or 1 after a failure or an interruption, which is logged.
    """
    # A job with more than one thread starts them itself. Arrow and BLAS must add none.
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "ARROW_IO_THREADS"):
        os.environ[name] = "1"
    os.environ["MPLBACKEND"] = "agg"
    _load_own_package()
    from twowh.errors import InputError

    log = logging.getLogger("twowh")
    try:
        _log_to(log_path)
        # Most of a job's objects live to its end, and looking through them is wasted time.
        gc.disable()
        from twowh import registry

        module = importlib.import_module(
            "twowh.pipeline.solver_job" if job == "solve" else "twowh.pipeline.steps"
        )
        gc.freeze()
        gc.set_threshold(100_000)
        gc.enable()
        getattr(module, job)(registry, *arguments)
    except KeyboardInterrupt:
        log.info("%s was interrupted", job)
    except InputError as error:
        log.error("%s", error)
    except OSError as error:
        log.error("%s failed: %s. Check disk space and permissions, then run again.", job, error)
    except Exception:
        log.exception("%s failed, which is a fault in twowh", job)
    else:
        log.info("%s finished", job)
        return 0
    return 1


if __name__ == "__main__":
    status = main(*sys.argv[1:])
    logging.shutdown()
    os._exit(status)  # all files are closed, and unloading the libraries takes a tenth of a job
