"""Running a command, and turning its failures into one message and an exit code."""

import io
import logging
import os
import sys
import threading
import warnings
from collections.abc import Sequence

from issp_ocean.cli.parser import INTERRUPTED, make_parser, with_joined_amounts
from issp_ocean.errors import InputError, JobPendingError, LeapError, NoSolutionError
from issp_ocean.text import say


def main(argv: Sequence[str] | None = None) -> int:
    code = _run(sys.argv[1:] if argv is None else argv)
    has_waiting_threads = any(not thread.daemon for thread in threading.enumerate()[1:])
    if code == INTERRUPTED and argv is None and has_waiting_threads:
        # Python would wait for them, and Stride's waits for as long as its job runs.
        sys.stderr.flush()
        os._exit(code)
    return code


def _run(argv: Sequence[str]) -> int:
    for stream in sys.stdout, sys.stderr:
        if isinstance(stream, io.TextIOWrapper):  # a name that the terminal lacks is escaped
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
                from issp_ocean.cli import commands  # slow to import, so after --help

                return commands.run(args)
            finally:
                sys.stdout.flush()
    except BrokenPipeError:
        # Python would complain again when it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except KeyboardInterrupt:
        return INTERRUPTED
    except (InputError, ImportError) as error:
        say("error", error)
        return 2
    except NoSolutionError as error:
        say("error", error)
        return 4
    except (LeapError, OSError, MemoryError) as error:
        say("error", str(error) or "out of memory")
        return 3 if isinstance(error, JobPendingError) else 1
