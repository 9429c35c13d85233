"""Solving on this machine, in worker processes that end when their parent does.

`multiprocessing` would import the caller's script again or fork its threads, and its pools do not
say which task a dead worker held. These workers are fresh interpreters at the end of a pipe.
"""

from __future__ import annotations

import os
import pickle
import queue
import subprocess
import sys
import threading
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import suppress
from itertools import chain, islice
from typing import Any

from .workers import Result, Work

_ATTEMPTS = 3
_BOOT = f"import sys; sys.path[:] = sys.argv[1:]; from {__name__} import serve; serve()"
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_BROKEN_PIPE = (EOFError, OSError, pickle.UnpicklingError)


def solve_in_processes(
    tasks: Iterable[Work[Result]], jobs: int, more: Callable[[], Iterable[Work[Result]]] = tuple
) -> Generator[Result, None, None]:
    """Results as they come. A worker gets its next task only once its last result is taken.

    ``more`` gives the tasks that the results so far have led to.
    """
    waiting = iter(tasks)
    workers = [WorkerProcess() for _ in range(jobs)]
    # A stack: no process is started while one that runs has nothing to do.
    idle = list(workers)
    busy: dict[Future[Result], WorkerProcess] = {}
    with ThreadPoolExecutor(jobs) as threads:
        try:
            while True:
                for task in islice(chain(waiting, more()), len(idle)):
                    worker = idle.pop()
                    busy[threads.submit(worker.solve, task)] = worker
                if not busy:
                    return
                done = wait(busy, return_when=FIRST_COMPLETED).done
                future = next(each for each in busy if each in done)
                idle.append(busy.pop(future))
                yield future.result()
        finally:
            for worker in workers:
                worker.dismiss()
            threads.shutdown()
            for worker in workers:
                worker.reap()


class WorkerProcess:
    """The parent's handle on a process, which is started anew when it dies."""

    def __init__(self) -> None:
        self._process: Any = None
        self._dismissed = False
        self._starting = threading.Lock()

    def solve(self, task: Work[Result]) -> Result:
        exits: list[int] = []
        ever_ready = False
        while len(exits) < _ATTEMPTS:
            try:
                self._start()
                ever_ready = True
                pickle.dump(task, self._process.stdin)
                self._process.stdin.flush()
                result: Result = pickle.load(self._process.stdout)
            except _BROKEN_PIPE:
                if self._process is None or self._dismissed:
                    raise
                exits.append(self.reap())
            else:
                return task.repeated(result, _obituary(exits)) if exits else result
        if not ever_ready:
            raise ChildProcessError(
                f"No worker could be started with {sys.executable} (exit code {exits[-1]}). "
                "Its own message, if it had one, is above."
            )
        return task.failed(_obituary(exits))

    def _start(self) -> None:
        with self._starting:
            if self._dismissed:
                raise EOFError
            if self._process is not None:
                return
            self._process = subprocess.Popen(
                [sys.executable, "-c", _BOOT, *map(str, sys.path)],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                env={**os.environ, **_ONE_THREAD},
                # Ctrl-C is for the parent: here it would turn a solve into a stopped row.
                start_new_session=True,
                creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
            )
        # Anything that was printed while Python started comes before the greeting.
        if not any(line.endswith(b"ready\n") for line in self._process.stdout):
            raise EOFError

    def dismiss(self) -> None:
        with self._starting:
            self._dismissed = True
            if process := self._process:
                process.kill()

    def reap(self) -> int:
        """Frees the process and its pipes, and gives its exit code."""
        process, self._process = self._process, None
        if process is None:
            return 0
        with suppress(OSError):
            process.stdin.close()
        process.stdout.close()
        return process.wait()


def _obituary(exits: list[int]) -> str:
    return f"A worker died on this solve (exit code {', '.join(map(str, exits))})."


def serve() -> None:
    """The worker's side: tasks on standard input, and results on standard output."""
    sys.stdout.flush()
    results = os.fdopen(os.dup(1), "wb")
    # A solver's own printing must not get among the results.
    os.dup2(2, 1)
    tasks: queue.SimpleQueue[Work[Any]] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(tasks,), daemon=True).start()
    try:
        results.write(b"ready\n")
        while True:
            results.flush()
            pickle.dump(tasks.get().perform(), results)
    except BrokenPipeError:
        os._exit(0)


def _listen(tasks: queue.SimpleQueue[Work[Any]]) -> None:
    """The pipe closes when the parent ends, even by kill -9, and that ends a solve at once."""
    try:
        with os.fdopen(os.dup(0), "rb") as pipe:
            while True:
                tasks.put(pickle.load(pipe))
    finally:
        os._exit(0)
