"""Read the command line, and hand over to the function that is named after the command."""

from __future__ import annotations

import argparse
import contextlib
import importlib
import os
import sys
from collections.abc import Callable, Iterator, Sequence
from typing import Any, TextIO, cast

from ..core.errors import InputError
from .arguments import parser
from .signals import Signals

_MODULES = {  # by command; imported late, so that the signal handlers are set first
    **dict.fromkeys(("check", "simulate", "plot", "inspect"), ".offline"),
    "compare": ".compare",
    "split": ".split",
    **dict.fromkeys(("run", "watch", "stop"), ".live"),
    "meet": ".meet",
    **dict.fromkeys(("status", "explain"), ".looking_on"),
}
_END_ON_REQUEST = ("simulate", "run", "watch", "meet", "stop", "status")  # they have work to do after a signal


def main(argv: Sequence[str] | None = None) -> int:
    """Returns the exit status, which `--help` explains."""
    words = list(sys.argv[1:] if argv is None else argv)
    cut = words.index("--ros-args") if "--ros-args" in words else len(words)  # launch_ros ends every command so
    signals = Signals()
    try:
        with signals, forgiving_streams():
            arguments = parser().parse_args(words[:cut], argparse.Namespace(for_ros=words[cut:]))
            command = _function_of(arguments.command)
            return command(arguments, signals) if arguments.command in _END_ON_REQUEST else command(arguments)
    except InputError as error:
        cause = str(error)
    except OSError as error:
        cause = f"{error.filename or 'output'}: {error.strerror}"
    except MemoryError:
        cause = "there is not enough memory; crop a large map or use fewer robots, or split a long recording"
    except KeyboardInterrupt:
        return signals.exit_status
    with contextlib.suppress(OSError):
        print(f"distopt: {cause}", file=sys.stderr)
    return 2


def _function_of(command: str) -> Callable[..., int]:
    return getattr(importlib.import_module(_MODULES[command], __package__), f"{command}_command")


class _ForgivingStream:
    """Standard output or error that takes any text, and that outlives its reader.

    Once the reader has gone, as `head` does, or its disk is full, the rest is dropped. The robots drive on, and the
    command still writes its files.
    """

    def __init__(self, stream: TextIO) -> None:
        self.failure: OSError | None = None  # other than that its reader has gone
        self._stream = stream
        if hasattr(stream, "reconfigure"):  # a pasted formula must print in any locale
            stream.reconfigure(errors="backslashreplace")

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        with self._reader_may_go():
            self._stream.write(text)
        return len(text)

    def flush(self) -> None:
        with self._reader_may_go():
            self._stream.flush()

    @contextlib.contextmanager
    def _reader_may_go(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            with open(os.devnull, "w") as nowhere:
                os.dup2(nowhere.fileno(), self._stream.fileno())
            self.failure = None if isinstance(error, BrokenPipeError) else error


@contextlib.contextmanager
def forgiving_streams() -> Iterator[None]:
    """Replace sys.stdout and sys.stderr within this context. At its end, raise if a result could not be printed."""
    out, err = _ForgivingStream(sys.stdout), _ForgivingStream(sys.stderr)
    with contextlib.redirect_stdout(cast(TextIO, out)), contextlib.redirect_stderr(cast(TextIO, err)):
        try:
            yield
        finally:
            out.flush()
    if out.failure:
        raise OSError(out.failure.errno, out.failure.strerror, "standard output")
