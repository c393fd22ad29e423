"""The operator's two switches, /stop and /meet, as records that spread along the graph. The newest order wins.

A record holds a count and a date. The count rises with each change, and is odd while the switch is on. It is all that
releases up to 0.3.0 send, and it puts those orders in sequence of which one was given in the knowledge of the other.
But a robot that has restarted, or was cut off, counts on its own. So each record also says when its order was given.

The robots' clocks need not agree. A date travels as an age, and is an interval that allows for the message's delay.
Of two records, the one whose interval lies wholly after the other's wins, and takes a count above the other's. Only if
the intervals overlap does the higher count win. An older order thus never overtakes a newer one, and the counts settle.
"""

from __future__ import annotations

import enum
import math
from collections.abc import Iterable
from typing import NamedTuple

from .links import FailureDetector, Link
from .wire import LONGEST_CLOCK, Extension

# By which two machines' clocks may differ in rate: NTP slews each by up to 500 ppm. With less, a robot that was cut off
# for hours could revive an order; more leaves orders that were far apart to the counts.
CLOCK_DRIFT = 1e-3
_DATE = 3  # values for each switch in the extension ORDERS: its code, the least age and the greatest


class SwitchCode(enum.IntEnum):
    """A switch's code in the extension ORDERS."""

    STOP = 1
    MEET = 2


class Order(NamedTuple):
    """The last order on one switch, as far as a robot knows. Times are by the host's clock."""

    number: float = 0.0  # of the changes; odd is on
    earliest: float = -math.inf  # at which it can have been given
    latest: float = -math.inf

    @property
    def is_on(self) -> bool:
        return self.number % 2 == 1

    def is_surely_after(self, other: Order) -> bool:
        return self.earliest > other.latest

    def numbered_from(self, number: float) -> Order:
        """The same order, with the least count that is below neither its own nor this one."""
        return self if self.number >= number else self._replace(number=number + (number - self.number) % 2)


def newer(own: Order, heard: Order) -> Order:
    """The record that a robot keeps. If both say the same, its date is the later one, and cannot creep."""
    if heard.is_surely_after(own) or (heard.number > own.number and not own.is_surely_after(heard)):
        winner, loser = heard, own
    else:
        winner, loser = own, heard
    if winner.is_on == loser.is_on and loser.earliest > winner.earliest:
        winner = winner._replace(earliest=loser.earliest)
    return winner.numbered_from(loser.number)


class Switch:
    """One robot's copy of a switch."""

    def __init__(self, topic: SwitchCode) -> None:
        self.order = Order()
        self._topic = topic
        self._given: list[tuple[bool, float]] = []  # since the last tick, each with its age
        self._now = math.nan  # of the last tick
        self._knows_the_count = False  # it has heard a neighbour

    def give(self, is_on: bool, age: float) -> None:
        """Take an order from the topic itself. One that only repeats the last is still newer than those before it."""
        self._given.append((is_on, age))

    def update(self, now: float) -> None:
        """Date what has been given since the last tick. If the host's clock was reset, the record keeps its age."""
        if math.isnan(now):
            return
        order = self.order
        if (step := now - self._now) < 0.0:
            order = Order(order.number, order.earliest + step, order.latest + step)
        last_tick = self._now if step >= 0.0 else now
        for is_on, age in self._given:
            if now - age >= order.earliest:
                order = Order(order.number + (is_on != order.is_on), last_tick - age, now - age)
        self.order, self._given, self._now = order, [], now

    def hear(self, link: Link, number: float, links: FailureDetector) -> None:
        """Take the record in a neighbour's last message, which gives this `number`.

        That message was sent before it came, and after the one of this robot's that it echoes.
        """
        own, ages, sent_after = self.order, self._ages_in(link), links.sent_after(link)
        is_a_halt = self._topic is SwitchCode.STOP and number % 2 == 1
        if ages and sent_after == -math.inf and not is_a_halt:  # its date will be known after a round trip
            return
        knew_the_count, self._knows_the_count = self._knows_the_count, True
        if ages:
            earliest = sent_after - ages[1] * (1.0 + CLOCK_DRIFT) if ages[1] < LONGEST_CLOCK else -math.inf
            heard = Order(number, earliest, link.heard_at - ages[0] * (1.0 - CLOCK_DRIFT))
        elif number > own.number:
            heard = Order(number, -math.inf, link.heard_at)
        else:
            return
        # A count that was made alone says nothing. In doubt, as beside an earlier release, a halt stands.
        if self._topic is SwitchCode.STOP and own.is_on and not (knew_the_count or heard.is_surely_after(own)):
            self.order = own.numbered_from(number)
        else:
            self.order = newer(own, heard)

    def date(self) -> tuple[float, ...]:
        """For the extension ORDERS; nothing if no order has been given."""
        _, earliest, latest = self.order
        if latest == -math.inf:
            return ()
        return float(self._topic), *(min(max(self._now - at, 0.0), LONGEST_CLOCK) for at in (latest, earliest))

    def _ages_in(self, link: Link) -> tuple[float, float] | None:
        """The least and the greatest, as the neighbour sent them. An earlier release sends none."""
        values = link.message.extensions.get(Extension.ORDERS, ()) if link.message else ()
        for at in range(0, len(values) - _DATE + 1, _DATE):
            topic, least, greatest = values[at : at + _DATE]
            if topic == self._topic and least <= greatest:
                return least, greatest
        return None


class StopSwitch:
    """/stop. It halts the robot while the team's record is on, or the last that the robot itself heard was true."""

    def __init__(self) -> None:
        self.record = Switch(SwitchCode.STOP)
        self._is_stopped = False  # as this robot has heard it on /stop itself
        self._was_halted = False  # at some time since the last release
        self._halted_at = math.inf  # when this run learnt of that halt

    @property
    def is_halted(self) -> bool:
        return self._is_stopped or self.record.order.is_on

    def give(self, halted: bool, age: float) -> bool:
        """Returns whether that differs from what the robot last heard itself."""
        is_a_change, self._is_stopped = halted != self._is_stopped, halted
        self._was_halted |= halted
        self.record.give(halted, age)
        return is_a_change

    def update(self, now: float, fresh: Iterable[Link], links: FailureDetector) -> float | None:
        """If a halt that this run has known has just ended, returns a time before which that was not ordered."""
        self.record.update(now)
        for link in fresh:
            if link.message:
                self.record.hear(link, link.message.header.halts, links)
        if self.is_halted:
            self._was_halted, self._halted_at = True, min(self._halted_at, now)
            return None
        if not self._was_halted:
            return None
        # An earlier release gives no date. Its word counts for the faults that the robot had when the halt began.
        released_at = self.record.order.earliest if self.record.order.earliest > -math.inf else self._halted_at
        self._was_halted, self._halted_at = False, math.inf
        return released_at


class Call(NamedTuple):
    """Whether the team is to meet."""

    number: float  # of the changes of /meet, by which the robots tell one meeting from the next
    is_on: bool
