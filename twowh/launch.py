"""Starts a job: python -P launch.py JOB LOG ARGUMENT...

It is run by path, and loads the package that it lies in. So a job always uses the very code whose
digests the Snakefile took, whatever else is installed.

Loading pandas and Matplotlib takes far longer than a small job does. So a run starts one job
server, `launch.py serve`, which loads them once and then forks a process for each job. The command
that Snakemake starts only hands its arguments, streams and environment to that process, and waits
for it. Where there is no server, as on a cluster's nodes, the command forks the job itself.

Either way a small process attends the job, so that one is left to write the log if it is killed.
"""

import gc
import importlib.util
import json
import logging
import os
import select
import signal
import socket
import sys
import threading
from contextlib import suppress
from pathlib import Path
from types import ModuleType
from typing import NoReturn

SERVER = "TWOWH_JOB_SERVER"
"""In a job's environment: the socket of the run's job server."""
FOR_TABLES = ("pyarrow.parquet", "pandas", "xlsxwriter", "jinja2", "matplotlib")
FOR_DRAWING = (
    *("matplotlib.figure", "matplotlib.pyplot", "scipy.special", "scipy.spatial", "scipy.optimize"),
    *("scipy.interpolate", "scipy.stats", "seaborn", "fontTools.subset"),
    *("matplotlib.backends.backend_agg", "matplotlib.backends.backend_pdf"),
)
"""The server loads these between jobs, in steps so small that no job waits long for it."""
STARTED = b"s"
"""The word that a job has been taken."""
PASSED_ON = (signal.SIGINT, signal.SIGTERM)
"""The signals that the command passes on to its job, each as a byte."""


def main(job: str, log_path: str, *arguments: str) -> int:
    """Do one job of the workflow in this process.

    Args:
        job: "solve", or the name of a job's function in `twowh.pipeline.jobs`.
        log_path: The log file, which is overwritten. Warnings also go to standard error.
        *arguments: The job's own arguments, which follow the registry.

    Returns:
        The exit status: 0 on success, or 1 after a failure or an interruption, which is logged.
    """
    _load_own_package()
    from twowh.errors import InputError

    log = logging.getLogger("twowh")
    try:
        _log_to(log_path, "w")
        log.info("%s started", job)
        module = _load("twowh.pipeline.solver_job" if job == "solve" else "twowh.pipeline.jobs")
        getattr(module, job)(_load("twowh.registry"), *arguments)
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


def _load_own_package() -> None:
    """Load the package that this file lies in, with numerical libraries held to one thread."""
    # A job with more than one thread starts them itself. Arrow and BLAS must add none.
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "ARROW_IO_THREADS"):
        os.environ[name] = "1"
    os.environ["MPLBACKEND"] = "agg"
    if "twowh" in sys.modules:  # in a job that the server has forked
        return
    spec = importlib.util.spec_from_file_location("twowh", Path(__file__).with_name("__init__.py"))
    assert spec is not None
    assert spec.loader is not None
    sys.modules["twowh"] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(sys.modules["twowh"])


def _load(module: str) -> ModuleType:
    """Import a module. Its objects live to the end, so the garbage collector is spared them."""
    gc.disable()
    try:
        return importlib.import_module(module)
    finally:
        gc.freeze()
        gc.set_threshold(100_000)
        gc.enable()


def _log_to(path: str, mode: str) -> logging.Logger:
    """Send every message to this log, opened in this mode, and warnings to the terminal as well."""
    logging.raiseExceptions = False  # a full disk fails the log too
    terminal = logging.StreamHandler()
    terminal.setLevel(logging.WARNING)
    terminal.setFormatter(logging.Formatter("twowh: %(message)s"))
    log = logging.getLogger("twowh")
    log.addHandler(terminal)
    log.setLevel(logging.INFO)
    log.propagate = False
    file = logging.FileHandler(path, mode, "utf-8")
    file.setFormatter(logging.Formatter("%(asctime)s %(levelname)s %(message)s"))
    log.addHandler(file)
    logging.getLogger().addHandler(file)
    logging.captureWarnings(True)
    return log


def _leave(status: int) -> NoReturn:
    """End this process at once. Its files are closed, and unloading libraries takes long."""
    logging.shutdown()
    with suppress(OSError, ValueError):
        sys.stdout.flush()
    os._exit(status)


def serve(listener: socket.socket) -> None:
    """Fork a process for each job that calls at this socket, until standard input ends.

    Anything on standard input says that figures are likely to be drawn.
    """
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # which is meant for the jobs
    _load_own_package()
    _load("twowh.pipeline.jobs")
    _load("twowh.pipeline.solver_job")
    _load("twowh.registry").get_ready()
    to_load = list(FOR_TABLES)
    while True:
        calling, _, _ = select.select([listener, sys.stdin], [], [], 0 if to_load else None)
        if sys.stdin in calling:
            if not os.read(0, 64):
                return
            to_load += FOR_DRAWING
        elif calling:
            with listener.accept()[0] as connection:
                if os.fork() == 0:
                    listener.close()
                    _attend(connection)
        else:
            with suppress(Exception):  # the job that needs it will say what is wrong
                _load(to_load.pop(0))
        with suppress(ChildProcessError):
            while os.waitpid(-1, os.WNOHANG)[0]:
                pass


def _attend(connection: socket.socket) -> NoReturn:
    """Do a caller's job in a child process, and send it the exit status. The job ends with it."""
    try:
        for passed_on in PASSED_ON:
            signal.signal(passed_on, signal.SIG_IGN)
        _, streams, _, _ = socket.recv_fds(connection, 1, 3)
        with connection.makefile("rb") as lines:
            arguments, folder, environment = json.loads(lines.readline())
        for number, stream in enumerate(streams):
            os.dup2(stream, number)
        os.chdir(folder)
        os.environ.clear()
        os.environ.update(environment)
        connection.sendall(STARTED)
        status = _in_child(arguments, connection)
        if status < 0:
            _log_kill(arguments[0], arguments[1], -status)
        connection.sendall(b"%d" % (128 - status if status < 0 else status))
    finally:
        os._exit(1)


def _in_child(arguments: list[str], caller: socket.socket) -> int:
    """Do a job in a child process, and return its exit status, or minus the signal that ended it.

    A byte from the caller is a signal for the child. If the caller has gone, the child is killed.
    """
    if (child := os.fork()) == 0:
        caller.close()
        signal.signal(signal.SIGINT, _interrupt_once)
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
        _leave(main(*arguments))

    def follow_caller() -> None:
        with suppress(OSError):
            while number := caller.recv(1):
                os.kill(child, number[0])
        with suppress(OSError):
            os.kill(child, signal.SIGKILL)

    threading.Thread(target=follow_caller, daemon=True).start()
    return os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])


def _log_kill(job: str, log_path: str, number: int) -> None:
    """Add to a job's log that the signal of this number has ended it."""
    _load_own_package()
    message = _load("twowh.pipeline.runs").killed_message(job, Path(log_path), number)
    _log_to(log_path, "a").error("%s", message)


def _interrupt_once(*_: object) -> None:
    """Ctrl-C reaches a job both from the terminal and from its caller. The second is ignored."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    raise KeyboardInterrupt


def start(arguments: list[str]) -> int:
    """Have the run's server do a job, or else a process of our own. Return the exit status."""
    with suppress(OSError), socket.socket(socket.AF_UNIX) as connection:
        connection.connect(os.environ.get(SERVER, ""))
        return _hand_over(connection, arguments)
    ours, theirs = socket.socketpair()
    if (attendant := os.fork()) == 0:
        ours.close()
        _attend(theirs)
    theirs.close()
    status = _hand_over(ours, arguments)
    os.waitpid(attendant, 0)
    return status


def _hand_over(connection: socket.socket, arguments: list[str]) -> int:
    """Give a job to the process at the other end, and return its exit status.

    Raises:
        OSError: If that process did not take the job.
    """
    socket.send_fds(connection, [b"."], [0, 1, 2])
    connection.sendall(json.dumps([arguments, str(Path.cwd()), dict(os.environ)]).encode() + b"\n")
    if connection.recv(1) != STARTED:
        raise ConnectionResetError("the job was not taken")
    for passed_on in PASSED_ON:
        signal.signal(passed_on, lambda number, _: connection.sendall(bytes([number])))
    with suppress(OSError, ValueError):
        return int(connection.recv(8))
    return 1


if __name__ == "__main__":
    if sys.argv[1] == "serve":
        serve(socket.socket(fileno=int(sys.argv[2])))
        _leave(0)
    try:
        _leave(start(sys.argv[1:]))
    except KeyboardInterrupt:
        _leave(1)
