"""Gets a set of kernels ready to run: from the cache, or else by compiling them once."""

from __future__ import annotations

import hashlib
import inspect
import logging
import os
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterable
from contextlib import suppress
from importlib import import_module
from pathlib import Path

import numba
import numpy as np

from ...backends import Deadline
from ...memory import is_out_of_memory, speaks_of_memory
from . import numba_compat
from .cache import Cache
from .decorators import ENTRIES

logger = logging.getLogger(__name__)

_POLL_SECONDS = 0.05
#: A process that has held the lock this long may have been suspended.
_PATIENCE_SECONDS = 300.0
_BOOT = f"import sys; sys.path[:] = sys.argv[2:]; from {__name__} import serve; serve(sys.argv[1])"


class Library:
    """The kernels below the folder ``package``.

    ``warm_up`` calls each entry kernel, and its module holds this object under the name
    ``KERNELS``. The patterns ``sources`` match every file that has a say in the machine code.
    """

    def __init__(self, warm_up: Callable[[], None], package: Path, sources: Iterable[str]) -> None:
        self._warm_up, self._package = warm_up, package
        self.sources = sorted(file for pattern in sources for file in package.glob(pattern))
        versions = sys.version, numba.__version__, np.__version__
        digest = hashlib.sha256(repr((versions, numba_compat.processor())).encode())
        # A frozen program has its sources inside it.
        for file in self.sources or [Path(sys.executable)]:
            digest.update(file.name.encode() + hashlib.sha256(file.read_bytes()).digest())
        self.key = digest.hexdigest()[:32]
        self._cache = Cache(package, self.key)
        self._loaded, self._loading = False, threading.Lock()

    def load(self) -> bool:
        """Make the kernels ready if that takes no compiling, and say whether they are."""
        return self._loaded or self._install(self._cache.read())

    def compile(self, deadline: Deadline) -> None:
        """Make the kernels ready. Of all who share the cache, one compiles and the others wait.

        Raises `OutOfTime` at the ``deadline``, and then leaves nothing running.
        """
        patience, has_waited = deadline.within(_PATIENCE_SECONDS), False
        while True:
            deadline.check()
            with self._cache.try_lock() as is_our_turn:
                if self.load():
                    return None
                if is_our_turn or patience.expired:
                    return self._compile_and_store(deadline)
            if not has_waited:
                logger.warning("Waiting while another process compiles the search.")
            has_waited = True
            time.sleep(_POLL_SECONDS)

    def _compile_and_store(self, deadline: Deadline) -> None:
        logger.warning(
            "Compiling the search. This takes about half a minute, is needed once, "
            "and does not count against the time limit."
        )
        code = self._compile_in_child(deadline)
        if not self._install(code):
            code = self.compile_here()
            self._loaded = True
        if not self._cache.write(code):
            logger.warning(
                "The compiled search could not be stored, so the next run will compile it again. "
                "Set NUMBA_CACHE_DIR to a folder that can be written to."
            )

    def compile_here(self) -> bytes:
        self._warm_up()
        return numba_compat.dump_code(
            k for k in ENTRIES if Path(inspect.getfile(k.py_func)).is_relative_to(self._package)
        )

    def _compile_in_child(self, deadline: Deadline) -> bytes:
        """The compiler cannot be interrupted, but a process can be ended. Empty if it fails."""
        if not sys.executable or getattr(sys, "frozen", False):
            return b""
        command = [sys.executable, "-c", _BOOT, self._warm_up.__module__, *map(str, sys.path)]
        theirs, ours = os.pipe()
        with (
            suppress(OSError),
            open(theirs, "rb") as lifeline,
            open(ours, "wb"),
            subprocess.Popen(
                command,
                stdin=lifeline,
                stdout=subprocess.PIPE,
                stderr=subprocess.PIPE,
                # Ctrl-C is for the parent, which would take the child's death for a failure.
                start_new_session=True,
                creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
            ) as child,
        ):
            try:
                while True:
                    with suppress(subprocess.TimeoutExpired):
                        output, complaints = child.communicate(timeout=_POLL_SECONDS)
                        break
                    deadline.check()
            finally:
                child.kill()
            # The key is missing if the sources have changed since this process read them.
            if child.returncode == 0:
                return output.partition(self.key.encode())[2]
            # This process has no more room than the child, and the compiler would abort it.
            if speaks_of_memory(complaints.decode(errors="replace")):
                raise MemoryError("while compiling the search")
        return b""

    def _install(self, code: bytes | None) -> bool:
        with self._loading:
            if code and not self._loaded:
                try:
                    numba_compat.load_code(code)
                    self._loaded = True
                except Exception as error:
                    if is_out_of_memory(error):
                        raise
                    logger.debug("Numba cannot load the stored code.", exc_info=True)
        return self._loaded


def serve(module: str) -> None:
    """The child's side. It ends when its standard input closes, as that does with the parent."""

    def end_with_parent() -> None:
        os.read(0, 1)
        os._exit(1)

    library = import_module(module).KERNELS
    threading.Thread(target=end_with_parent, daemon=True).start()
    code = library.compile_here()
    sys.stdout.flush()
    sys.stdout.buffer.write(library.key.encode() + code)
    sys.stdout.flush()
    os._exit(0)
