"""One robot's copies of the requests' records, of which it keeps a bounded number."""

from __future__ import annotations

import dataclasses
from typing import Any, NamedTuple

from ..wire import MOST_CHANGES
from .record import LONGEST_REASON, Ending, Record, merged

# Requests that a robot takes from /meet_request at one time. It takes twice as many from its neighbours, so that it
# still passes on what they have taken.
MOST_OPEN = 64
# Ended requests that are remembered: so many that had a roster, and so many that had none. So a flood of refusals does
# not push out the end of a meeting that a robot which is cut off has yet to hear of.
MOST_ENDED = 64


class PostedRecord(NamedTuple):
    """A record, and its times by the host's clock."""

    record: Record
    made_at: float  # the call
    changed_at: float


class Board:
    """Records change only by `post`, which joins them with what is there."""

    def __init__(self) -> None:
        self.postings: dict[str, PostedRecord] = {}  # by id; the one that has changed last comes last
        self.open: list[PostedRecord] = []  # by rising id
        self.revision = 0  # rises with each change
        self._endings = 0.0  # the logical clock

    def get(self, name: str) -> Record | None:
        return self.postings[name].record if name in self.postings else None

    def post(self, now: float, record: Record, made_at: float) -> None:
        """Of two dates the earlier one holds, since an age leaves out the time for which it was under way."""
        old = self.postings.get(record.id)
        if old is None and not record.is_over and len(self.open) >= 2 * MOST_OPEN:
            return
        record = merged(old.record if old else record, record)
        made_at = min(made_at, old.made_at) if old else made_at
        if old and record == old.record:
            self.postings[record.id] = old._replace(made_at=made_at)
        else:
            self.postings.pop(record.id, None)
            self.postings[record.id] = PostedRecord(record, made_at, now)
            self._endings = max(self._endings, record.ending.number if record.ending else 0.0)
            self._forget_the_oldest()
            self.revision += 1
        postings = (one for one in self.postings.values() if not one.record.is_over)
        self.open = sorted(postings, key=lambda one: one.record.id)

    def amend(self, now: float, record: Record, **changes: Any) -> None:
        if record.id in self.postings:
            self.post(now, dataclasses.replace(record, **changes), now)

    def end(self, now: float, record: Record, ending: Ending) -> None:
        number = min(self._endings + 1.0, MOST_CHANGES)
        self.amend(now, record, ending=ending._replace(reason=ending.reason[:LONGEST_REASON], number=number))

    def bring_forward(self, now: float, name: str) -> None:
        """Somebody has asked again, so observers are told of it again."""
        self.postings[name] = self.postings.pop(name)._replace(changed_at=now)

    def _forget_the_oldest(self) -> None:
        for had_a_roster in (False, True):
            ended = [
                (record.ending.number, record.id)
                for record, _, _ in self.postings.values()
                if record.ending and record.is_over and bool(record.roster) == had_a_roster
            ]
            if len(ended) > MOST_ENDED:
                del self.postings[min(ended)[1]]
