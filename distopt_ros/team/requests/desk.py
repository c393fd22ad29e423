"""What one robot says to each request, and so which meeting it is in.

A robot accepts one request at a time, and takes that back only by ending the request for all. So it is never in two
meetings, and a meeting whose robots count each other has been accepted by them all.

If two requests want a robot before either has a roster, the one with the lower id waits, and the other is refused.
That is the rule "wait-die" of databases: nobody waits in a circle, and the lowest always gets through.
"""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Collection
from typing import NamedTuple

from ...core.errors import listing
from ..team import Role, TeamView
from .board import MOST_OPEN, Board, PostedRecord
from .record import CANCELLED, FAILED, REFUSED, Answer, Ending, Record, Reply
from .request import Request
from .roll_call import reason_to_refuse, roster_of, what_is_missing

# Link time-outs for which a robot that joins a running fleet only listens. With less it answers before it has heard of
# its own meeting, or of that meeting's end.
LISTENS_FOR = 1.5
# Seconds within which a request with no id that is heard again is the same one, even if that has ended. Less takes each
# message of `ros2 topic pub` for a new request; more ignores somebody who really asks again.
REPEATED_WITHIN = 2.5
# Seconds by which a request's date may be late, since its age leaves out the messages' delays.
DATE_ERROR = 5.0
STANDING = "meeting"  # the id of the request of a team that is not on call. It waits for its robots however long


class Submission(NamedTuple):
    """A request as this robot has heard it itself."""

    request: Request
    id: str = ""
    age: float = 0.0
    refusal: str = ""  # why it is none that this robot could take


class Release(NamedTuple):
    """An order to let robots go."""

    robots: Collection[str] | None  # None for all
    age: float = 0.0
    id: str = ""  # of a request that is to end, whoever its robots are


class Standing(NamedTuple):
    """How a robot stands to requests on one tick."""

    is_called: bool  # by /meet
    has_a_pose: bool
    has_constraints: bool


class Desk:
    """`update` is called on each tick, after the board has taken the neighbours' news."""

    def __init__(self, name: str, quorum: int) -> None:
        self.board = Board()
        self.notes: deque[str] = deque(maxlen=1)  # why an order was ignored, for the host's log
        self._name, self._quorum = name, quorum
        self._orders: deque[tuple[Submission | Release, float]] = deque(maxlen=4 * MOST_OPEN)  # and when each came
        self._heard_at: dict[str, float] = {}  # by the checksum of each request with no id
        self._accepted = ""  # the id of the request that it is bound by
        self._promised: set[str] = set()  # the open ones that this run has accepted
        self._now = self._started_at = math.nan
        self._is_ready = False

    @property
    def own(self) -> PostedRecord | None:
        """The open request that this robot has accepted."""
        posting = self.board.postings.get(self._accepted)
        return posting if posting and not posting.record.is_over else None

    @property
    def is_about_to_answer(self) -> bool:
        """Whether it has heard a request that it cannot answer yet."""
        return any(isinstance(order, Submission) and self._is_asked(order.request) for order, _ in self._orders)

    def give(self, order: Submission | Release) -> None:
        """At any time between two ticks."""
        self._orders.append((order, math.nan))

    def waiting_for(self) -> str:
        """In words, while its own request has no roster."""
        return what_is_missing(self.own.record, self._quorum) if self.own else "it has yet to hear its neighbours"

    def update(self, now: float, fleet: TeamView, standing: Standing) -> None:
        if fleet.role is Role.ABSENT:
            return
        self._now, self._started_at = now, now if math.isnan(self._started_at) else self._started_at
        up_for, links = now - self._started_at, fleet.links
        is_with_the_first = fleet.clock - up_for < links.timeout and not links.absent
        self._is_ready = self._is_ready or is_with_the_first or up_for > LISTENS_FOR * links.timeout
        if self._orders:
            self._take_orders()
        if self._is_ready and (self.board.open or self._promised):
            self._leave_what_is_over()
            for posting in sorted(self.board.open, key=self._urgency):
                self._attend_to(posting, fleet, standing)

    def refuse_a_call(self, number: float) -> None:
        """/meet has called the whole team, and this robot is in a meeting."""
        self._submit(Submission(Request(), f"call {number:.0f}", refusal=self._busy), self._now)

    def _take_orders(self) -> None:
        dated = [(order, self._now if math.isnan(at) else at) for order, at in self._orders]
        self._orders.clear()
        if not self._is_ready:
            self._orders.extend(dated)
            return
        for order, at in dated:
            if isinstance(order, Submission):
                self._submit(order, at - order.age)
            else:
                self._release(order, at - order.age)

    def _submit(self, submission: Submission, made_at: float) -> None:
        request, board, now = submission.request, self.board, self._now
        name = submission.id or self._id_for(request, made_at)
        if known := board.get(name):
            if known.request != request and not submission.refusal:
                self.notes.append(f"ignored a request: another one has had the id {name!r}")
            elif known.is_over:
                board.bring_forward(now, name)
        elif len(board.open) >= MOST_OPEN:
            self.notes.append(f"ignored a request: {MOST_OPEN} are open, which is the limit")
        else:
            board.post(now, record := Record(name, request), made_at)
            if submission.refusal:
                board.end(now, record, Ending(REFUSED, submission.refusal, by=(self._name,)))

    def _id_for(self, request: Request, made_at: float) -> str:
        """Its checksum, and how often it has been made. All robots that hear it come to the same."""
        checksum, postings = request.checksum, self.board.postings
        self._heard_at = {key: at for key, at in self._heard_at.items() if made_at - at < REPEATED_WITHIN}
        is_repeated, self._heard_at[checksum] = checksum in self._heard_at, made_at
        counts = (name.removeprefix(f"{checksum}.") for name in postings if name.startswith(f"{checksum}."))
        count = max((int(one) for one in counts if one.isdecimal()), default=0)
        last = postings.get(f"{checksum}.{count}")
        is_the_last = last and (is_repeated or not last.record.is_over or made_at < last.changed_at)
        return f"{checksum}.{count + (not is_the_last)}"

    def _release(self, release: Release, given_at: float) -> None:
        robots = release.robots
        for record, made_at, _ in self.board.open:
            named = sorted(set(robots or ()) & set(record.robots))
            is_meant = robots is None or named or (robots and record.request.is_for_all and not record.roster)
            if record.id == release.id:
                self.board.end(self._now, record, Ending(CANCELLED, "whoever made the request has cancelled it"))
            elif is_meant and made_at <= given_at:
                who = "the team was" if not named else f"{listing(named)} {'were' if named[1:] else 'was'}"
                self.board.end(self._now, record, Ending(CANCELLED, f"{who} let go"))

    def _leave_what_is_over(self) -> None:
        """It signs an ending that a roster could overrule, since it will not come back to that request."""
        for name in [name for name in self._promised if (record := self.board.get(name)) is None or record.is_over]:
            self._promised.discard(name)
            record = self.board.get(name)
            if record and record.ending and record.ending.by:
                self.board.amend(self._now, record, ending=record.ending._replace(by=(self._name,)))
        own = self.own
        if own is None or (own.record.roster and self._name not in own.record.robots):
            self._accepted = ""

    def _urgency(self, posting: PostedRecord) -> tuple[bool, bool, str]:
        """After a restart, a robot first takes up what it had accepted."""
        record, reply = posting.record, posting.record.replies.get(self._name)
        return not record.roster, not (reply and reply.accepts), record.id

    def _attend_to(self, posting: PostedRecord, fleet: TeamView, standing: Standing) -> None:
        record = posting.record
        if record.roster:
            if self._name in record.robots and record.id != self._accepted:
                self._rejoin(posting, standing)
            return
        answer = self._answer(record, standing)
        if answer is None:
            self.board.end(self._now, record, Ending(REFUSED, self._busy, by=(self._name,)))
            return
        self._reply(record, answer, fleet)
        self._count(self.board.postings[record.id])

    def _rejoin(self, posting: PostedRecord, standing: Standing) -> None:
        """A roster names this robot, and it is not in that meeting: it has restarted, or it has left."""
        record = posting.record
        has_left = record.id not in self._promised and posting.made_at > self._started_at + DATE_ERROR
        if has_left:  # and has forgotten the ending, since very many have come after it
            self.board.end(self._now, record, Ending(CANCELLED, f"{self._name} has left the meeting"))
        elif self.own or standing.is_called:
            self.board.end(self._now, record, Ending(FAILED if record.appointment else REFUSED, self._busy))
        else:
            self._accept(record)

    def _answer(self, record: Record, standing: Standing) -> Answer | None:
        """None refuses the request."""
        own, request, last = self.own, record.request, record.replies.get(self._name)
        accepts = Answer.ACCEPTS_WITH_CONSTRAINTS if standing.has_constraints else Answer.ACCEPTS
        if not self._is_asked(request) or (last and last.answer is Answer.STANDS_BY):
            return Answer.STANDS_BY
        if record.id == self._accepted:
            return accepts  # a call on /meet waits for what becomes of it
        if own and not own.record.roster and record.id < own.record.id:
            return Answer.UNDECIDED
        if own or standing.is_called or (request.present and not standing.has_a_pose):
            return Answer.STANDS_BY if request.present else None
        self._accept(record)
        return accepts

    def _reply(self, record: Record, answer: Answer, fleet: TeamView) -> None:
        links, last = fleet.links, record.replies.get(self._name)
        hears = tuple(link.name for link in links.alive)
        said = answer, hears, tuple(name for name in links.by_name if name not in hears)
        if last is None or last[2:] != said:
            reply = Reply(max(links.epoch, last.epoch if last else 0.0), last.revision + 1.0 if last else 0.0, *said)
            self.board.amend(self._now, record, replies={self._name: reply})

    def _count(self, posting: PostedRecord) -> None:
        """Any robot may close the roll call."""
        record, quiet = posting.record, self._now - posting.changed_at
        if roster := roster_of(record, self._quorum, quiet):
            self.board.amend(self._now, record, roster=roster)
        elif record.id != STANDING and (reason := reason_to_refuse(record, self._quorum, quiet)):
            self.board.end(self._now, record, Ending(REFUSED, reason, by=(self._name,)))

    def _accept(self, record: Record) -> None:
        self._accepted = record.id
        self._promised.add(record.id)

    def _is_asked(self, request: Request) -> bool:
        return not request.robots or self._name in request.robots

    @property
    def _busy(self) -> str:
        return f"{self._name} is in another meeting"
