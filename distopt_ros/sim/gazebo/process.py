"""Find Gazebo, start its server on this machine alone, talk to it, and end it."""

from __future__ import annotations

import contextlib
import functools
import os
import re
import secrets
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import weakref
from collections.abc import Callable
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

from ...core.errors import InputError

PYTHON = "DISTOPT_GAZEBO_PYTHON"  # environment variable: a Python that has Gazebo's bindings, if this one has not
_SERVER = str(Path(__file__).with_name("server.py"))
_MISSING = (
    "Gazebo's Python bindings are not installed. In a clone of distopt_ros, `make gazebo` gets them from conda-forge; "
    "then use .venv-gazebo/bin/distopt. Or install Gazebo Harmonic or later with gz.sim, gz.transport and gz.msgs, "
    f"and name its Python in {PYTHON}"
)


@functools.cache
def _python(named: str | None) -> str:
    """The one under a virtual environment comes first, since rclpy's wheels put their own libraries before all."""
    for python in (
        [named] if named else dict.fromkeys([getattr(sys, "_base_executable", sys.executable), sys.executable])
    ):
        with contextlib.suppress(OSError):
            if not subprocess.run(
                [python, _SERVER, "--probe"], env=_environment(python), capture_output=True
            ).returncode:
                return python
    raise InputError(f"{PYTHON} is {named}, but there {_MISSING}" if named else _MISSING)


def require_gazebo() -> str:
    """The Python that runs it."""
    return _python(os.environ.get(PYTHON))


def _prefix(python: str) -> Path:
    return Path(shutil.which(python) or python).resolve().parents[1]


def _environment(python: str) -> dict[str, str]:
    found, prefix = dict(os.environ), _prefix(python)
    if found.pop("_ROS_WHEELS_BOOTSTRAP_COMPLETE", None):
        paths = found.get("LD_LIBRARY_PATH", "").split(os.pathsep)
        found["LD_LIBRARY_PATH"] = os.pathsep.join(path for path in paths if path and not path.startswith(sys.prefix))
    if (prefix / "conda-meta").is_dir():  # what its activation would do
        found |= {"CONDA_PREFIX": str(prefix), "OGRE2_RESOURCE_PATH": str(prefix / "lib/OGRE-Next")}
        found["PATH"] = os.pathsep.join([str(prefix / "bin"), found.get("PATH", os.defpath)])
    found.pop("GZ_RELAY", None)
    return found | {"GZ_IP": "127.0.0.1", "GZ_PARTITION": f"distopt-{secrets.token_hex(8)}"}


class GazeboProcess:
    """One server. It has a process group of its own, which ends with this object, or with this process."""

    def __init__(self, world: Callable[[Path], str], cast: dict[str, Any], window: bool) -> None:
        """`world` gives the SDF, with its meshes in a folder. `cast` names what the server moves and reads."""
        python = require_gazebo()
        environment, folder = _environment(python), tempfile.mkdtemp(prefix="distopt-gazebo-")
        self._log, world_file = Path(folder, "log"), Path(folder, "world.sdf")
        world_file.write_text(world(Path(folder)), encoding="utf-8")
        ours, theirs = socket.socketpair()
        with theirs, self._log.open("wb") as log:
            server = subprocess.Popen(
                [python, _SERVER, str(theirs.fileno()), str(world_file), *["--gui"] * window],
                env=environment,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                pass_fds=[theirs.fileno()],
                start_new_session=True,
            )
        self._connection = Connection(ours.detach())
        self.close = weakref.finalize(self, _end, server, self._connection, folder)
        try:
            self._exchange(cast)
        except BaseException:
            self.close()
            raise

    def ask(self, method: str, *arguments: Any) -> Any:
        """Call a method of the server's `Simulation`."""
        return self._exchange((method, arguments))

    def _exchange(self, request: Any) -> Any:
        try:
            self._connection.send(request)
            answer = self._connection.recv()
        except (EOFError, OSError):
            answer = "its server has ended"
        if isinstance(answer, str):
            raise InputError(f"Gazebo: {answer}{self._last_words()}")
        return answer

    def _last_words(self) -> str:
        text = re.sub(r"\x1b\[[0-9;]*m", "", self._log.read_text(errors="replace")) if self._log.exists() else ""
        lines = [line.strip() for line in text.splitlines() if re.search("(?i)error|exception", line)]
        hint = ". Lasers and cameras need EGL, such as Mesa's" if re.search("EGL|OGRE|render", text) else ""
        return "".join(f"\n  {line[:300]}" for line in lines[-3:]) + hint


def _end(server: subprocess.Popen[bytes], connection: Connection, folder: str) -> None:
    with contextlib.suppress(ProcessLookupError):
        os.killpg(server.pid, signal.SIGKILL)
    server.wait()
    connection.close()
    shutil.rmtree(folder, ignore_errors=True)
