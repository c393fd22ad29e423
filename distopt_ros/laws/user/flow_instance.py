"""One robot's instance of a `Flow`, as a vector of states and a right-hand side. Every level of running it uses this.

It checks all that the user's code returns, and names the file and the line of what goes wrong.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from ...core.errors import Misuse, PrivateError, blame, blame_in_public, definition, shorten
from ..law import HORIZON, Signals
from .base import Frame, real_array
from .flow import Flow, Named, Neighbour, has_a_trigger
from .law import UserProtocol

# A rate beyond this has diverged. Less stops a law near a barrier; more lets an unstable one run for longer.
LARGEST = 1e12
COMMAND = "u"  # the signal that holds the rate of x
_DIVERGES = "it diverges, so a gain or the step is too large, or a sign is wrong"


class FlowError(PrivateError):
    """A flow has raised, or has returned something that cannot be used."""


class _Slot(NamedTuple):
    """Where one state lies in the vector."""

    name: str
    where: slice | int  # a whole number for a state that is a number
    shape: tuple[int, ...]


class FlowInstance:
    """The vector holds x, and then the inner states. The methods raise FlowError."""

    def __init__(self, protocol: UserProtocol, frame: Frame, name: str, linked: Iterable[str]) -> None:
        self.frame, self.times_sent = frame, 0
        self.message: Named = {}  # the last that was sent; nobody can write to its arrays
        self.protocol = protocol
        self._flow: Flow = object.__new__(protocol.flow)
        self._flow._frame_, self._flow.name, self._flow.linked = frame, name, tuple(linked)
        self._has_a_trigger, self._sends_only_x = has_a_trigger(protocol.flow), protocol.flow.send is Flow.send
        self._slots: list[_Slot] = []
        self._given: Mapping[str, Any] = {}  # by the last call of `rates`

    def start(self, x: np.ndarray) -> np.ndarray:
        """The vector at t = 0, with the x that the flow would like to start at."""
        flow = self._flow
        try:
            flow._take_gains_(self.protocol.gains)
            flow.__init__()  # type: ignore[misc]
            given = flow.start(x.copy())
            states = {"x": x, **_named({} if given is None else given, "start")}
            arrays = {name: real_array(value, f"the state {shorten(name)}") for name, value in states.items()}
            arrays["x"] = np.broadcast_to(_fitted(arrays["x"], x.shape, "the state 'x'"), x.shape)
            if COMMAND in arrays:
                raise Misuse(f"the name '{COMMAND}' is that of the command; give the state another")
            for name, array in arrays.items():
                _require_bounded(array, f"the state {shorten(name)}")
        except BaseException as error:
            raise self._failure(flow.start, 0.0, error) from None
        at = 0
        for name, array in arrays.items():
            self._slots.append(_Slot(name, slice(at, at + array.size) if array.ndim else at, array.shape))
            at += array.size
        return np.concatenate([array.ravel() for array in arrays.values()])

    def send(self, t: float, values: np.ndarray) -> Named:
        """Make the `message`."""
        if self._sends_only_x:
            message = {"x": values[: self.frame.dimension].copy()}
            message["x"].setflags(write=False)
        else:
            try:
                given = _named(self._flow.send(t, self._state(values)), "send")
                message = {key: _sendable(key, value) for key, value in given.items()}
            except BaseException as error:
                raise self._failure(self._flow.send, t, error) from None
        self.message, self._flow.sent, self.times_sent = message, dict(message), self.times_sent + 1
        return message

    def fires(self, t: float, values: np.ndarray, neighbours: list[Neighbour]) -> bool:
        if not self._has_a_trigger:
            return True
        try:
            answer = self._flow.trigger(t, self._state(values), neighbours)
            if answer is None or np.size(answer) != 1 or answer != answer:
                raise Misuse(f"trigger must return true or false, not {shorten(str(answer))}")
            return bool(answer)
        except BaseException as error:
            raise self._failure(self._flow.trigger, t, error) from None

    def rates(self, t: float, values: np.ndarray, neighbours: list[Neighbour]) -> np.ndarray:
        """The vector's rate of change."""
        found = np.empty(len(values))
        try:
            given = self._flow.rates(t, self._state(values), neighbours)
            if type(given) is not dict or not self._given:
                self._recorded(_named(given, "rates"))
            for name, where, shape in self._slots:
                rate = given.get(name)
                if not (type(rate) is np.ndarray and rate.shape == shape and rate.dtype.kind == "f"):
                    rate = _rate(given, name, shape)
                found[where] = rate.ravel() if len(shape) > 1 else rate
            if not found.dot(found) < LARGEST * LARGEST:
                for name, where, _ in self._slots:
                    _require_bounded(found[where], f"the rate of {shorten(name)}")
        except BaseException as error:
            raise self._failure(self._flow.rates, t, error) from None
        self._given = given
        return found

    def require_near(self, t: float, x: Iterable[float], start: Iterable[float]) -> None:
        if not math.dist(x, start) < HORIZON:  # type: ignore[arg-type]
            raise self.misuse(self._flow.rates, t, f"x has run {HORIZON / 1000:g} km away: {_DIVERGES}")

    def signals(self, t: float, values: np.ndarray, rates: np.ndarray) -> Signals:
        """After a call of `rates`, with what that was given and has returned."""
        try:
            recorded = self._recorded(self._given)
        except BaseException as error:
            raise self._failure(self._flow.rates, t, error) from None
        command, states = {COMMAND: rates[: self.frame.dimension]}, self._state(values)
        signals = {**command, **states, **self.message, **recorded} | states | command  # in that order, and these win
        del signals["x"]
        return signals

    def misuse(self, method: Callable[..., Any], t: float, words: str) -> FlowError:
        """For a fault that the caller has found in what this method of the flow gave."""
        return self._failure(method, t, Misuse(words))

    def _state(self, values: np.ndarray) -> Named:
        """A copy, which the flow may change."""
        own, state = values.copy(), {}
        for name, where, shape in self._slots:
            state[name] = own[where].reshape(shape) if len(shape) > 1 else own[where]
        return state

    def _recorded(self, given: Mapping[str, Any]) -> Named:
        states = {slot.name for slot in self._slots}
        return {
            k: real_array(v, f"{shorten(k)} of rates") for k, v in _named(given, "rates").items() if k not in states
        }

    def _failure(self, method: Callable[..., Any], t: float, error: BaseException) -> FlowError:
        """sys.exit() is a failure like any other, but Ctrl-C is not."""
        if isinstance(error, KeyboardInterrupt):
            raise error
        own = definition(method)
        if not self.protocol.is_a_users:
            words, kind = f"the law '{self.protocol.name}' failed at t = {t:.4g} s: ", type(error).__name__
            return FlowError(words + (str(error) or kind), words + kind)
        if own[0] == definition(Flow.start)[0]:  # it is inherited, so the cause lies in `__init__`
            own = definition(self.protocol.flow.rates)
        words = f"the law '{self.protocol.name}' failed at t = {t:.4g} s: "
        return FlowError(words + blame(own, error), words + blame_in_public(own, error))


def _named(given: Any, method: str) -> Mapping[str, Any]:
    if not (isinstance(given, Mapping) and all(isinstance(key, str) for key in given)):
        kind = (
            "None" if given is None else "one with other keys" if isinstance(given, Mapping) else type(given).__name__
        )
        raise Misuse(f"{method} must return a dictionary by name, not {kind}")
    return given


def _rate(given: Mapping[str, Any], name: str, shape: tuple[int, ...]) -> np.ndarray:
    if name not in given:
        raise Misuse(f"rates gives no {shorten(name)}; each state needs its rate, which may be 0")
    what = f"the rate of {shorten(name)}"
    return _fitted(real_array(given[name], what), shape, what)


def _fitted(array: np.ndarray, shape: tuple[int, ...], what: str) -> np.ndarray:
    """A number stands for all axes; and on a line, a point for a number."""
    if array.shape == shape or not array.ndim:
        return array
    if array.size == 1 == math.prod(shape):
        return array.reshape(shape)
    raise Misuse(f"{what} has the shape {array.shape}, and must " + (f"have {shape}" if shape else "be a number"))


def _sendable(key: str, value: Any) -> Any:
    is_plain = type(value) is np.ndarray and value.dtype.kind == "f"
    array = value.copy() if is_plain else real_array(value, f"{shorten(key)} of the message")
    if not np.vdot(array, array) < math.inf:
        _require_bounded(array, f"{shorten(key)} of the message")
    array.setflags(write=False)
    return array if array.ndim else float(array)


def _require_bounded(array: np.ndarray, what: str) -> None:
    if np.isnan(array).any():
        raise Misuse(f"{what} holds NaN")
    if (largest := np.abs(array).max(initial=0.0)) >= LARGEST:
        raise Misuse(f"{what} has grown to {largest:.3g}: {_DIVERGES}")
