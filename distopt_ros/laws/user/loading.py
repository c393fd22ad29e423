"""Load plug-ins: the files that a command names, and the modules that installed packages offer."""

from __future__ import annotations

import contextlib
import functools
import importlib.metadata
import os
import re
import sys
import types
import zlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from ...core.errors import InputError, blame, shorten
from ...problem.python_function import PythonFunction
from ...problem.tokens import is_reserved
from .flow import Flow
from .protocol import Protocol
from .timing import timed

ENTRY_POINTS = "distopt_ros.plugins"
BUILT_IN = ("tree", "paper", "centralized", "search")


@dataclass(frozen=True)
class Plugins:
    """What scenarios may name beside our own protocols and functions."""

    protocols: Mapping[str, type[Protocol] | type[Flow]] = field(default_factory=dict)
    functions: Mapping[str, PythonFunction] = field(default_factory=dict)
    files: tuple[str, ...] = ()  # for the processes that are started
    notes: tuple[str, ...] = ()  # on installed plug-ins that could not be loaded
    asked_for: tuple[str, ...] = ()  # the protocols of those `files`, which the user presumably means to run

    def __or__(self, other: Plugins) -> Plugins:
        """Of two things with one name, the other's is kept."""
        protocols, functions = {**self.protocols, **other.protocols}, {**self.functions, **other.functions}
        files, notes = self.files + other.files, self.notes + other.notes
        return Plugins(protocols, functions, files, notes, self.asked_for + other.asked_for)


def load_plugins(files: Iterable[str | os.PathLike[str]] = ()) -> Plugins:
    """The installed ones, and then these files."""
    found = Plugins()
    for path in dict.fromkeys(Path(file).expanduser().absolute() for file in files):
        new = _of_module(_run(path), str(path))
        new = replace(new, files=(str(path),), asked_for=tuple(new.protocols))
        for name in (new.protocols.keys() & found.protocols.keys()) | (new.functions.keys() & found.functions.keys()):
            raise InputError(f"{path}: an earlier plug-in has the name '{name}' too; rename one")
        found |= new
    return _installed() | found


def offered(protocols: Any, functions: Any, source: str) -> Plugins:
    """Check a plug-in's PROTOCOLS and FUNCTIONS."""
    for label, table in (("PROTOCOLS", protocols), ("FUNCTIONS", functions)):
        if not isinstance(table, Mapping):
            raise InputError(f"{source}: {label} must be a dictionary by name, not {type(table).__name__}")
    for name, rule in protocols.items():
        _require_protocol(name, rule, f"{source}: the protocol {shorten(str(name))}")
    made = [_function(name, given, f"{source}: the function {shorten(str(name))}") for name, given in functions.items()]
    return Plugins(dict(protocols), {function.name: function for function in made})


@functools.cache
def _installed() -> Plugins:
    """One that is broken must not stop a team that does not use it."""
    found = Plugins()
    for point in importlib.metadata.entry_points(group=ENTRY_POINTS):
        try:
            with contextlib.redirect_stdout(sys.stderr):
                found |= _of_module(point.load(), point.value)
        except (Exception, SystemExit) as error:
            cause = f"{type(error).__name__}: {error}"
            found |= Plugins(notes=(f"the installed plug-in {point.value} cannot be loaded: {cause}",))
    return found


def _run(path: Path) -> types.ModuleType:
    """As Python runs a script: the modules beside it can be imported."""
    module = types.ModuleType(f"distopt_plugin_{zlib.crc32(os.fsencode(path)):08x}")
    module.__file__ = str(path)
    try:
        source = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: the plug-in cannot be read: {error.strerror}") from None
    sys.modules[module.__name__] = module
    if str(path.parent) not in sys.path:
        sys.path.append(str(path.parent))
    try:
        with contextlib.redirect_stdout(sys.stderr):  # --json keeps standard output to itself
            exec(compile(source, path, "exec", dont_inherit=True), vars(module))
    except (Exception, SystemExit) as error:
        if isinstance(error, SyntaxError) and error.filename == str(path):
            raise InputError(f"{path}:{error.lineno}: {type(error).__name__}: {error.msg}") from None
        raise InputError(blame((str(path), 0), error)) from error
    return module


def _of_module(module: Any, source: str) -> Plugins:
    if not (hasattr(module, "PROTOCOLS") or hasattr(module, "FUNCTIONS")):
        raise InputError(f'{source}: a plug-in needs PROTOCOLS or FUNCTIONS, as in PROTOCOLS = {{"mine": Mine}}')
    return offered(getattr(module, "PROTOCOLS", {}), getattr(module, "FUNCTIONS", {}), source)


def _require_protocol(name: Any, rule: Any, which: str) -> None:
    if not (isinstance(name, str) and re.fullmatch(r"\w[\w .-]{0,63}", name)):
        raise InputError(f"{which} needs a name of letters, digits, _ and -")
    if name.lower() in BUILT_IN:
        raise InputError(f"{which} has the name of a built-in one; rename it")
    if not (isinstance(rule, type) and issubclass(rule, (Protocol, Flow))):
        raise InputError(f"{which} must be a class that extends distopt_ros.Protocol or Flow, and not an instance")
    if issubclass(rule, Flow):
        if rule.rates is Flow.rates:
            raise InputError(f"{which} has no method 'rates'")
    elif rule.step is Protocol.step:
        raise InputError(f"{which} has no method 'step'")
    if not (isinstance(rule.gains, Mapping) and all(isinstance(key, str) for key in rule.gains)):
        raise InputError(f'{which} must have its gains as a dictionary by name, such as {{"step": 0.1}}')


def _function(name: Any, given: Any, which: str) -> PythonFunction:
    parts = given if isinstance(given, (tuple, list)) else (given,)
    if not (isinstance(name, str) and re.fullmatch("[a-z][a-z0-9_]{0,63}", name.lower())):
        raise InputError(f"{which} needs a name of letters, digits and _, that begins with a letter")
    if is_reserved(name.lower()) or name.lower() in ("travel", "clearance", "max_speed"):
        raise InputError(f"{which} has a name that already has a meaning in formulas; rename it")
    if not (1 <= len(parts) <= 3 and all(map(callable, parts))):
        raise InputError(f"{which} must be a function, or (function, gradient), or (function, gradient, hessian)")
    return PythonFunction(name.lower(), *(timed(name, part) for part in parts))
