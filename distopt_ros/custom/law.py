"""The law that runs a user's `Protocol`."""

from __future__ import annotations

import copy
import math
import zlib
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from ..core.blame import Misuse, blame, definition
from ..core.linalg import ZERO, Vector
from ..problem.local import LocalProblem
from ..protocol.aggregate import Aggregate
from ..protocol.law import EXPLANATIONS, HORIZON, Law, Trouble
from ..protocol.links import Link
from ..protocol.wire import SIZED, Layout
from .agreement import MAXIMA, Agreement
from .interface import Moment, Protocol, checked_point
from .payload import pack
from .rounds import Rounds

_FIRST_CODE = 2**16  # in the header; the codes below it are for our own protocols


class Choice(NamedTuple):
    """A user's protocol, as a scenario has chosen it."""

    name: str
    rule: type[Protocol]
    gains: Mapping[str, Any]  # those that replace its defaults

    @property
    def code(self) -> int:
        return _FIRST_CODE + zlib.crc32(f"{self.name} {bool(self.rule.synchronous)}".encode())


class OneWay(NamedTuple):
    """The neighbours of one robot in a directed graph, but for those with which it both sends and hears."""

    only_heard: Sequence[str] = ()
    only_told: Sequence[str] = ()


class Runner:
    """Does a call of the user's code. A host gives one that will not hold a tick up for it."""

    is_busy = False
    stuck = ""  # where, if the call does not return

    def run(self, work: Callable[[], None], own: tuple[str, int]) -> None:
        """`own` is the file and the line of what is called."""
        work()


class _Result(NamedTuple):
    plan: Vector
    message: list[float]
    seconds: float  # since the step before


class CustomLaw(Law):
    """Makes at most one call in a tick. The robot follows the protocol's plan, projected into its own region.

    After a failure it makes none until the team starts again.
    """

    explanations = EXPLANATIONS | {
        Trouble.NO_MINIMUM: "a plan has run 10 km away: a gain of the protocol is too high, or the cost has no minimum",
        Trouble.BROKEN: "a teammate's protocol, cost or constraints have failed; see its log",
    }
    sends_steadily = True

    def __init__(
        self,
        basics: tuple[LocalProblem, Vector, int, float],
        choice: Choice,
        name: str,
        one_way: OneWay,
        call: float,
        runner: Runner,
    ) -> None:
        super().__init__(*basics)
        self.layout = Layout(code=choice.code, body=SIZED, edge=0, sums=0, maxima=MAXIMA)
        self.steps = 0  # in all its runs
        self._choice, self._name, self._one_way, self._runner = choice, name, one_way, runner
        self._rounds, self._agreement = Rounds(call, bool(choice.rule.synchronous)), Agreement(self.plan)
        self._position = self._wanted = self.plan  # of the body, less its offset; and the plan as the protocol has it
        self._protocol: Protocol | None = None
        self._results: list[_Result | str] = []  # the runner's thread adds to it. A text is a failure
        self._failure, self._stepped_at = "", 0.0

    def locate(self, position: Vector) -> None:
        """A run that begins from now on has its plan start here."""
        self._position = position

    def contribution(self) -> tuple[Sequence[float], Sequence[float]]:
        return (), self._agreement.maxima(self.problem.depends_on_time)

    def body(self) -> Sequence[float]:
        return self._rounds.own.values()

    def hold(self, clock: float, elapsed: float, alive: list[Link]) -> None:
        self.velocity = ZERO
        self._make_plan(clock)

    def step(self, clock: float, elapsed: float, others: Aggregate, alive: list[Link]) -> None:
        if self._rounds.must_start(alive):  # what a call of the last run still gives goes to the old list
            self._protocol, self._results, self._failure, self.trouble = None, [], "", Trouble.NONE
            self._agreement, self._stepped_at = Agreement(self.plan), clock
        is_busy = self._runner.is_busy  # first, or a call could end unnoticed between the two
        if not (self._take_result() or is_busy or self._failure or self.trouble):
            self._call(clock, alive)
            self._take_result()
        self._make_plan(clock)
        agreement, age = self._agreement, (others.depth + 1.0) * self._period
        agreement.judge(self.problem.depends_on_time, others.maxima, 2.0 * age)
        self.agreed, self.velocity = agreement.agreed, agreement.velocity
        if math.dist(self._wanted, self._start) > HORIZON:
            self.trouble = Trouble.NO_MINIMUM
        elif self.agreed:  # a target may be followed for ever
            self._start = self._wanted

    def _call(self, clock: float, alive: list[Link]) -> None:
        """Begin `first_message` or `step`, unless messages are missing for it."""
        rounds, rule, results, start = self._rounds, self._choice.rule, self._results, self._position
        is_first = self._protocol is None
        inbox = {} if is_first else rounds.inbox(alive, self._one_way.only_told)
        if inbox is None:
            return
        listeners = tuple(link.name for link in alive if link.name not in self._one_way.only_heard)
        number, seconds = 0 if is_first else int(rounds.own.round) + 1, clock - self._stepped_at
        moment = Moment(self._name, self._dimension, self.problem, listeners, number, clock, seconds)
        protocol = self._protocol = self._protocol or object.__new__(rule)
        own = definition(
            rule.first_message if is_first and rule.first_message is not Protocol.first_message else rule.step
        )

        def work() -> None:
            try:
                protocol._prepare_(moment)
                message = self._begin(protocol, start) if is_first else protocol.step(inbox)
                if message is None and not is_first:
                    raise Misuse("step returned None; it must return the message for the neighbours")
                plan = checked_point(protocol.plan, moment.dimension, "the plan")
                results.append(_Result(plan, pack(message), seconds))
            except BaseException as error:  # sys.exit() too
                if isinstance(error, KeyboardInterrupt):
                    raise
                results.append(f"the protocol '{self._choice.name}' failed in round {number}: {blame(own, error)}")

        self._stepped_at = clock
        self._runner.run(work, own)

    def _begin(self, protocol: Protocol, start: Vector) -> Any:
        """All that a protocol is given is there before its own `__init__` runs."""
        protocol.gains = copy.deepcopy({**protocol.gains, **self._choice.gains})
        protocol.plan = start[: self._dimension]
        protocol.__init__()  # type: ignore[misc]
        return protocol.first_message()

    def _take_result(self) -> bool:
        """Return whether there was one. It has then still to be sent, before the next step replaces it."""
        if not self._results:
            return False
        result = self._results.pop()
        if isinstance(result, str):
            self._failure = result
        else:
            self.steps += bool(self._rounds.own.newest)
            self._rounds.post(result.message)
            self._wanted = result.plan
            self._agreement.note(self.problem.region.project(result.plan, self._stepped_at), result.seconds)
        return True

    def _make_plan(self, clock: float) -> None:
        if cause := self._failure or self._runner.stuck:
            self.agreed, self.velocity = False, ZERO
            raise ArithmeticError(cause)
        self.plan = self.problem.region.project(self._wanted, clock)
