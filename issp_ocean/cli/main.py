"""Run the command, and turn any failure into one message and an exit code."""

import io
import logging
import os
import sys
import threading
import warnings
from collections.abc import Sequence

from issp_ocean.cli.parser import ExitCode, make_parser, with_joined_amounts
from issp_ocean.common.text import say
from issp_ocean.errors import InputError, JobPendingError, LeapError, NoSolutionError


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command with these arguments, or with the program's, and return its exit code."""
    code = _run(sys.argv[1:] if argv is None else argv)
    has_waiting_threads = any(not thread.daemon for thread in threading.enumerate()[1:])
    if code == ExitCode.INTERRUPTED and argv is None and has_waiting_threads:
        # Python would wait for those threads at exit, and the one that Leap's nonlinear sampler
        # starts lives for as long as its job runs.
        sys.stderr.flush()
        os._exit(code)
    return int(code)


def _run(argv: Sequence[str]) -> int:
    """Parse the arguments and run the command, showing warnings as notes and failures as errors."""
    for stream in sys.stdout, sys.stderr:
        if isinstance(stream, io.TextIOWrapper):  # escape characters that it cannot encode
            stream.reconfigure(errors="backslashreplace")
    # The Leap client logs the failures that it also raises.
    for library in "dwave", "urllib3":
        logging.getLogger(library).setLevel(logging.CRITICAL)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("default", UserWarning)
            warnings.simplefilter("ignore", DeprecationWarning)  # those are for programmers
            warnings.filterwarnings("ignore", module="openpyxl")  # about styles and extensions
            warnings.showwarning = lambda message, *_, **__: say("note", message)
            try:
                args = make_parser().parse_args(with_joined_amounts(argv))
                from issp_ocean.cli import commands  # slow to import, and --help needs none of it

                return commands.run(args)
            finally:
                sys.stdout.flush()
    except BrokenPipeError:
        # Python would complain again when it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return ExitCode.PIPE_CLOSED
    except KeyboardInterrupt:
        return ExitCode.INTERRUPTED
    except (InputError, ImportError) as error:
        say("error", error)
        return ExitCode.BAD_INPUT
    except NoSolutionError as error:
        say("error", error)
        return ExitCode.NO_SOLUTION
    except (LeapError, OSError, MemoryError) as error:
        say("error", str(error) or "out of memory")
        return ExitCode.PENDING if isinstance(error, JobPendingError) else ExitCode.FAILED
