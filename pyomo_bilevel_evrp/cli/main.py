"""``bilevel-evrp``: picks the command, and turns a user's mistake into a message."""

from __future__ import annotations

import argparse
import importlib
import io
import logging
import os
import sys
import time
from collections.abc import Sequence
from contextlib import redirect_stderr, redirect_stdout, suppress
from typing import Any, TextIO, cast

from ..bilevel import BilevelError
from .arguments import build_parser as _parser

NO_PLAN, BAD_INPUT, OUT_OF_MEMORY, INTERRUPTED = 1, 2, 3, 130


class _Forgiving:
    """A stream whose reader, such as head, may leave without ending or failing the command."""

    def __init__(self, stream: TextIO | None) -> None:
        # Python has None for a stream that was closed from the start.
        self._stream = stream or io.StringIO()

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        try:
            return self._stream.write(text)
        except BrokenPipeError:
            self._discard()
            return len(text)

    def flush(self) -> None:
        try:
            self._stream.flush()
        except BrokenPipeError:
            self._discard()

    def _discard(self) -> None:
        """Python would otherwise complain again on exit."""
        with open(os.devnull, "w") as nowhere:
            os.dup2(nowhere.fileno(), self._stream.fileno())


def main(arguments: Sequence[str] | None = None) -> int:
    out, err = (cast(TextIO, _Forgiving(stream)) for stream in (sys.stdout, sys.stderr))
    with redirect_stdout(out), redirect_stderr(err):
        try:
            args = _parser().parse_args(arguments)
            # Run as a program, this thread has so far done nothing but start Python and import.
            args.began = time.monotonic() - (time.thread_time() if arguments is None else 0)
            args.words = list(sys.argv[1:] if arguments is None else arguments)
            return _within_memory(args)
        finally:
            with suppress(OSError):
                out.flush()


def _within_memory(args: argparse.Namespace) -> int:
    from ..memory import if_out_of_memory, without_echoes

    with without_echoes(), if_out_of_memory(lambda: None):
        return _run(args)
    # Only here is the memory free again that the traceback held.
    print("Error: out of memory. Allow more of it, or use a smaller input.", file=sys.stderr)
    return OUT_OF_MEMORY


def _run(args: argparse.Namespace) -> int:
    # Not at the top: --help, and a mistyped option, should not wait for these.
    from ..evrp import InputError, PlanError, SolverError
    from ..memory import is_out_of_memory
    from .messages import Notices, tell

    command = importlib.import_module(f".commands.{args.command.replace('-', '_')}", __package__)
    logger, notices = logging.getLogger("pyomo_bilevel_evrp"), Notices()
    logger.addHandler(notices)
    try:
        code = int(command.run(args))
        sys.stdout.flush()
        return code
    except BrokenPipeError:
        # A file such as /dev/stdout was a pipe, and its reader has seen enough.
        return 0
    except (InputError, BilevelError, SolverError, OSError) as error:
        if is_out_of_memory(error):
            raise
        if isinstance(error, OSError) and error.filename:
            tell(f"Error: {error.filename}: {error.strerror}.")
        else:
            tell(f"Error: {error}")
        if isinstance(error, InputError) and hasattr(args, "day"):
            from .remedy import way_out

            with suppress(KeyboardInterrupt):
                if advice := way_out(args, error):
                    tell(advice)
        return BAD_INPUT
    except PlanError as error:
        tell(f"Error: the plan that was found fails the check, and is withheld.\n{error}")
        return NO_PLAN
    except KeyboardInterrupt:
        tell("Interrupted.")
        return INTERRUPTED
    finally:
        logger.removeHandler(notices)
