"""Do many pieces of work on every core, each in a process of its own.

The processes are forked, so a user's class need not be importable, and a script needs no guard for `__main__`. Each
piece starts from the same state, whatever a plug-in has kept from another.
"""

from __future__ import annotations

import contextlib
import itertools
import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from multiprocessing.connection import Connection, wait
from multiprocessing.process import BaseProcess
from typing import Any, TypeVar

from ..core.errors import InputError

_LOOK_EVERY = 0.2  # seconds; a signal that another thread has received is handled only between waits
_SIGNALS = signal.SIGINT, signal.SIGTERM

Piece = TypeVar("Piece")
Done = TypeVar("Done")


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def on_every_core(work: Callable[[Piece], Done], pieces: Iterable[Piece], take: Callable[[Piece, Done], None]) -> None:
    """`take` gets each result as it comes. An exception, here or in a worker, ends them all."""
    if "fork" not in multiprocessing.get_all_start_methods() or multiprocessing.current_process().daemon:
        for piece in pieces:
            take(piece, work(piece))
        return
    waiting, context = iter(pieces), multiprocessing.get_context("fork")
    busy: dict[Any, tuple[Piece, BaseProcess]] = {}  # by the end of its pipe
    try:
        while True:
            for piece in itertools.islice(waiting, cores() - len(busy)):
                reader, writer = context.Pipe(duplex=False)
                with writer, _signals_held_back():
                    process = context.Process(target=_serve, args=(work, piece, writer))
                    process.start()
                    busy[reader] = piece, process
            if not busy:
                return
            for ready in wait(list(busy), _LOOK_EVERY):
                result = _result(ready)
                piece, ended = busy.pop(ready)
                ended.join()
                take(piece, result)
    finally:
        for _, worker in busy.values():
            worker.kill()
            worker.join()


def _result(reader: Any) -> Any:
    try:
        with reader:
            result, error = reader.recv()
    except (EOFError, OSError):
        raise InputError("a run ended its own process: a plug-in has crashed, or memory ran out") from None
    if error:
        raise error
    return result


@contextlib.contextmanager
def _signals_held_back() -> Iterator[None]:
    """Until the new process is known of, and has handlers of its own."""
    before = signal.pthread_sigmask(signal.SIG_BLOCK, _SIGNALS)
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _serve(work: Callable[[Piece], Any], piece: Piece, writer: Connection) -> None:
    """A worker leaves Ctrl-C to its parent, and ends with that even if it is killed."""

    def end_with(parent: BaseProcess) -> None:
        parent.join()
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    signal.pthread_sigmask(signal.SIG_UNBLOCK, _SIGNALS)
    threading.Thread(target=end_with, args=[multiprocessing.parent_process()], daemon=True).start()
    try:
        with contextlib.redirect_stdout(sys.stderr):  # what a plug-in prints
            answer = work(piece), None
    except Exception as error:
        answer = None, error  # type: ignore[assignment]
    sys.stderr.flush()
    writer.send(answer)
    os._exit(0)  # a thread of a plug-in's must not keep it
