"""Which neighbours are alive, how slow each link is, and which of their messages to believe."""

from __future__ import annotations

import math
from array import array
from collections import Counter, deque
from collections.abc import Iterable, Sequence

from . import wire
from .restarts import RestartHistory

# A link is dead after the longer of these two silences. Shorter, and loss tears the tree down; longer, and the team
# drives on for a robot that has gone.
SILENCE_SECONDS = 1.0
SILENCE_MESSAGES = 20  # at 40 % loss, 20 in a row go missing once in 1e8 messages
LONGEST_SILENCE = 5.0  # times that time-out, however lossy the link
# The weight of a new sample in a link's mean loss and delay. Higher, and the step size jitters with each lost message;
# lower, and it is slow to follow a network that changes.
SMOOTHING = 0.1
CALM_TIMEOUT = (
    2.5  # of a calm neighbour's link. At 40 % loss it passes once in a million messages; more is slow to notice
)
REMEMBERED = 256  # of its own messages, whose times a robot keeps. Fewer than a round trip's leave orders undated


def link_timeout(period: float) -> float:
    """Seconds of silence after which a link that loses nothing is dead."""
    return max(SILENCE_SECONDS, SILENCE_MESSAGES * period)


class Link:
    """What is known of one neighbour."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.identity = wire.identity(name)
        self.message: wire.Message | None = None
        self.alive = False
        self.heard = False  # lately; a link that is heard but not alive works one way only
        self.fresh = False  # a message has come since the last tick
        self.restarted = False  # since the last tick
        self.restarts = RestartHistory()
        self.keeps_restarting = False
        self.differs_in = ""  # protocol, dimension or version, if its messages are dropped for that
        self.heard_at = self.answered_at = 0.0
        self.spacing = 1.0  # sequence numbers from one message to the next that arrives, on average
        self.round_trip = 0.0  # ticks, loss included

    @property
    def is_calm(self) -> bool:
        return self.message is not None and wire.Extension.CALM in self.message.extensions

    @property
    def trouble(self) -> str:
        """In words, if something comes from the neighbour, and yet the link is dead or does not last."""
        if self.keeps_restarting:
            return f"{self.name} keeps restarting"
        if self.heard:
            return "" if self.alive else f"{self.name} is heard but does not answer"
        return f"{self.name} has another {self.differs_in}" if self.differs_in else ""

    def extension(self, kind: wire.Extension, size: int) -> Sequence[float] | None:
        """The neighbour's latest extension of this kind. A later release may have added values to it."""
        values = self.message.extensions.get(kind) if self.message else None
        return values[:size] if values is not None and len(values) >= size else None

    def accept(self, message: wire.Message, now: float) -> None:
        """Raises DroppedError, unless the message is the newest of its sender's present run."""
        last, new = self.message, message.header
        if last is None:
            self.answered_at = now
        elif new.epoch == last.header.epoch and new.sequence > last.header.sequence:
            if self.heard:
                self.spacing += SMOOTHING * (new.sequence - last.header.sequence - self.spacing)
            if message.echo > last.echo:
                self.answered_at = now
        elif new.epoch > last.header.epoch or (not self.heard and message.echo > last.echo):
            # The second case is a robot whose clock went back as it rebooted: the echo proves that it is live.
            self.restarted, self.answered_at, self.round_trip = True, now, 0.0
        elif new.epoch < last.header.epoch:
            raise wire.DroppedError("stale")
        else:
            raise wire.DroppedError("repeated" if new.sequence == last.header.sequence else "out of order")
        self.restarts.hear(now, last is None or new.epoch != last.header.epoch)
        self.message, self.heard_at, self.fresh, self.differs_in = message, now, True, ""

    def note_mismatch(self, differs_in: str) -> None:
        self.differs_in = differs_in

    def close(self) -> None:
        """It is no longer a neighbour."""
        self.alive = False

    def finish_tick(self) -> None:
        self.fresh = self.restarted = False

    def judge(self, now: float, timeout: float, sequence: float, is_needed: bool) -> bool:
        """Return whether the link is alive. `sequence` is of the last message that this robot has sent."""
        if self.message is None:
            return False
        patience = timeout * min(self.spacing, LONGEST_SILENCE)
        if self.is_calm:
            patience = max(patience, CALM_TIMEOUT)
        self.heard = now - self.heard_at <= patience
        self.keeps_restarting = self.restarts.judge(now, is_needed)
        self.alive = self.heard and now - self.answered_at <= 2.0 * patience and not self.restarts.is_left_out
        if self.alive and self.message.echo:
            trip = sequence + 1.0 - self.message.echo
            self.round_trip += (SMOOTHING if self.round_trip else 1.0) * (trip - self.round_trip)
        return self.alive


class FailureDetector:
    """The failure detector: a link is alive while messages come over it, and echo this robot's own."""

    def __init__(self, name: str, layout: wire.Layout, dimension: int, epoch: float, period: float) -> None:
        self.identity = wire.identity(name)
        self.epoch = epoch
        self.sequence = 0.0  # of the last message sent
        self.timeout = link_timeout(period)
        self.by_name: dict[str, Link] = {}
        self.alive: list[Link] = []
        self.absent = 0.0  # the highest identity among the neighbours that are not; 0 for none
        self.dropped: Counter[str] = Counter()
        self.layout = layout
        self.dimension = dimension
        self._sent_at: deque[float] = deque(maxlen=REMEMBERED)

    def set_neighbours(self, names: Iterable[str]) -> None:
        """Keep what is known of the neighbours that stay. The others count as dead."""
        before, self.by_name = self.by_name, {}
        for name in names:
            self.by_name[name] = before.pop(name) if name in before else Link(name)
        for link in before.values():
            link.close()

    def receive(self, sender: str, data: array[float], received_at: float, now: float) -> wire.Message | None:
        """Take a message in and return it, or drop and count it."""
        link = self.by_name.get(sender)
        try:
            if link is None:
                raise wire.DroppedError("not a neighbour")
            message = wire.decode(data, self.layout, self.dimension, self.identity, self.epoch)
            if message.header.sender != link.identity or not 0 <= message.echo <= self.sequence:
                raise wire.DroppedError("malformed")
            if now - received_at > self.timeout:
                raise wire.DroppedError("stale")
            link.accept(message, received_at)
        except wire.DroppedError as reason:
            self.dropped[str(reason)] += 1
            if link and str(reason).startswith("other "):
                link.note_mismatch(str(reason).removeprefix("other "))
            return None
        return message

    def sent_after(self, link: Link) -> float:
        """A time before which the neighbour's last message cannot have been sent: that of the message it echoes."""
        back = int(self.sequence - link.message.echo) if link.message and link.message.echo else REMEMBERED
        return self._sent_at[-1 - back] if back < len(self._sent_at) else -math.inf

    def update(self, now: float, has_quorum: bool) -> None:
        """Judge each link, once a tick. Without a quorum, even a neighbour that keeps restarting is needed."""
        self.alive, self.absent = [], 0.0
        for link in self.by_name.values():
            if link.judge(now, self.timeout, self.sequence, not has_quorum):
                self.alive.append(link)
            else:
                self.absent = max(self.absent, link.identity)

    def finish_tick(self, now: float, sending: bool = True) -> None:
        """Number the next message, and forget what was news on this tick."""
        if sending:
            self.sequence += 1.0
            self._sent_at.append(now)
        for link in self.by_name.values():
            link.finish_tick()
