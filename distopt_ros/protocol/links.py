"""Which neighbours are alive, how slow each link is, and which of their messages to believe."""

from __future__ import annotations

from array import array
from collections import Counter
from collections.abc import Iterable, Sequence

from . import quiet, wire

# A link is dead after the longer of these two silences. Shorter, and loss tears the tree down; longer, and the team
# drives on for a robot that has gone.
SILENCE_SECONDS = 1.0
SILENCE_MESSAGES = 20  # at 40 % loss, 20 in a row go missing once in 1e8 messages
LONGEST_SILENCE = 5.0  # times that time-out, however lossy the link
# The weight of a new sample in a link's mean loss and delay. Higher, and the step size jitters with each lost message;
# lower, and it is slow to follow a network that changes.
SMOOTHING = 0.1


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
        self.differs_in = ""  # protocol, dimension or version, if its messages are dropped for that
        self.heard_at = self.answered_at = 0.0
        self.spacing = 1.0  # sequence numbers from one message to the next that arrives, on average
        self.round_trip = 0.0  # ticks, loss included

    @property
    def is_calm(self) -> bool:
        return self.message is not None and wire.Note.CALM in self.message.notes

    def note(self, kind: wire.Note, size: int) -> Sequence[float] | None:
        """The neighbour's latest note of this kind. A later release may have added values to it."""
        values = self.message.notes.get(kind) if self.message else None
        return values[:size] if values is not None and len(values) >= size else None


class Links:
    """The failure detector: a link is alive while messages come over it, and echo this robot's own."""

    def __init__(self, name: str, layout: wire.Layout, dimension: int, epoch: float, period: float) -> None:
        self.identity = wire.identity(name)
        self.epoch = epoch
        self.sequence = 0.0  # of the last message sent
        self.timeout = link_timeout(period)
        self.by_name: dict[str, Link] = {}
        self.dropped: Counter[str] = Counter()
        self._layout = layout
        self._dimension = dimension

    def set_neighbours(self, names: Iterable[str]) -> None:
        """Keep what is known of the neighbours that stay. The others count as dead."""
        before, self.by_name = self.by_name, {}
        for name in names:
            self.by_name[name] = before.pop(name) if name in before else Link(name)
        for link in before.values():
            link.alive = False

    def receive(self, sender: str, data: array[float], received_at: float, now: float) -> wire.Message | None:
        """Take a message in and return it, or drop and count it."""
        link = self.by_name.get(sender)
        try:
            if link is None:
                raise wire.DroppedError("not a neighbour")
            message = self._decode(data)
            if message.header.sender != link.identity or not 0 <= message.echo <= self.sequence:
                raise wire.DroppedError("malformed")
            if now - received_at > self.timeout:
                raise wire.DroppedError("stale")
            self._accept(link, message, received_at)
        except wire.DroppedError as reason:
            self.dropped[str(reason)] += 1
            if link and str(reason).startswith("other "):
                link.differs_in = str(reason).removeprefix("other ")
            return None
        return message

    def may_be_news(self, data: array[float]) -> bool:
        """A look at a message that changes nothing: whoever has news is not calm."""
        try:
            return wire.Note.CALM not in self._decode(data).notes
        except wire.DroppedError:
            return False

    def _decode(self, data: array[float]) -> wire.Message:
        return wire.decode(data, self._layout, self._dimension, self.identity, self.epoch)

    def _accept(self, link: Link, message: wire.Message, now: float) -> None:
        last, new = link.message, message.header
        if last is None:
            link.answered_at = now
        elif new.epoch == last.header.epoch and new.sequence > last.header.sequence:
            if link.heard:
                link.spacing += SMOOTHING * (new.sequence - last.header.sequence - link.spacing)
            if message.echo > last.echo:
                link.answered_at = now
        elif new.epoch > last.header.epoch or (not link.heard and message.echo > last.echo):
            # The second case is a robot whose clock went back as it rebooted: the echo proves that it is live.
            link.restarted, link.answered_at, link.round_trip = True, now, 0.0
        elif new.epoch < last.header.epoch:
            raise wire.DroppedError("stale")
        else:
            raise wire.DroppedError("repeated" if new.sequence == last.header.sequence else "out of order")
        link.message, link.heard_at, link.fresh, link.differs_in = message, now, True, ""

    def update(self, now: float) -> list[Link]:
        """Judge each link, once a tick, and return those that are alive."""
        alive = []
        for link in self.by_name.values():
            if link.message is None:
                continue
            patience = self.timeout * min(link.spacing, LONGEST_SILENCE)
            if link.is_calm:
                patience = max(patience, quiet.TIMEOUT)
            link.heard = now - link.heard_at <= patience
            link.alive = link.heard and now - link.answered_at <= 2.0 * patience
            if link.alive:
                alive.append(link)
                if link.message.echo:
                    trip = self.sequence + 1.0 - link.message.echo
                    link.round_trip += (SMOOTHING if link.round_trip else 1.0) * (trip - link.round_trip)
        return alive

    def finish_tick(self, sending: bool = True) -> None:
        """Number the next message, and forget what was news on this tick."""
        self.sequence += 1.0 if sending else 0.0
        for link in self.by_name.values():
            link.fresh = link.restarted = False
