"""The CSV of a run while it is written. If the disk fails, the run goes on and an earlier recording stays."""

from __future__ import annotations

import contextlib
import io
import os
from collections.abc import Callable
from pathlib import Path

from ..scenario.output_files import free_name, holds_something, is_stream, put_in_place


class RecordingFile(io.TextIOBase):
    """Each `write` is one tick, and goes to the system at once, so that a crash leaves a file that opens.

    If there is an earlier recording, this one grows beside it as NAME.partial.csv, and `finish` puts it in its place.
    """

    def __init__(self, path: Path, warn: Callable[[str], None]) -> None:
        self.warnings: list[str] = []  # all that were given to `warn`
        self._path, self._written_to, self._warn = path, path, warn
        self._file: io.FileIO | None = None  # from the first tick on
        self._size, self._has_ended = 0, False

    def write(self, text: str) -> int:
        if not self._has_ended:
            try:
                self._append(text.encode())
            except OSError as error:
                self.abandon(f"the recording ends here, since it cannot be written: {error.strerror}")
        return len(text)

    def finish(self) -> None:
        """The run has ended in order."""
        if self._file is None or self._has_ended:
            return
        try:
            if not is_stream(self._path):
                os.fsync(self._file.fileno())
            self._file.close()
            if self._written_to != self._path:
                put_in_place(self._written_to, self._path)
        except OSError as error:
            self.abandon(f"the recording could not be finished: {error.strerror}")
        self._has_ended = True

    def abandon(self, cause: str) -> None:
        """Keep the whole ticks that there are, and the earlier recording too."""
        if self._has_ended:
            return
        self._has_ended, words = True, f"{self._path}: {cause}"
        if self._file and not self._file.closed:
            with contextlib.suppress(OSError), self._file:
                if not is_stream(self._path):
                    self._file.truncate(self._size)
        if self._written_to != self._path:
            words += "; the earlier recording is kept"
            words += f", and this one is in {self._written_to}" if self._size else ""
            if not self._size:
                with contextlib.suppress(OSError):
                    self._written_to.unlink()
        self.warnings.append(words)
        self._warn(words)

    @property
    def has_begun(self) -> bool:
        return self._file is not None

    def _append(self, data: bytes) -> None:
        if self._file is None:
            is_taken = holds_something(self._path)
            name = free_name(self._path, "partial") if is_taken else self._path
            self._file, self._written_to = io.FileIO(name, "x" if is_taken else "w"), name
        rest = memoryview(data)
        while rest:
            rest = rest[self._file.write(rest) :]
        self._size += len(data)
