"""Who meets, by the robots' replies to a request; or else why nobody can.

Each robot that hears of a request replies, and names its neighbours. The roll call is complete when every robot that
somebody hears has replied, or when no reply has come for a while.
"""

from __future__ import annotations

from ...core.errors import listing
from .record import Answer, Record, Roster

# Seconds without a new reply. Replies come hop by hop, so this need not grow with the fleet. Less refuses a request
# while a robot on the way restarts; more is slow to say that one is missing.
ROLL_CALL = 3.0
# The same, for a robot that waits to see what becomes of another request. That takes one roll call for each in line.
LONGEST_ROLL_CALL = 4.0 * ROLL_CALL

_KNOWS_NONE = "runs a release that knows no requests, or its access policy bars the topic 'relay'"


def roster_of(record: Record, quorum: int, quiet: float) -> Roster | None:
    """None until it is known. `quiet` is the seconds since the last reply came."""
    request, replies, accepted = record.request, record.replies, _accepted(record)
    if request.robots:
        is_whole = set(request.robots) <= set(accepted)
    elif request.present:
        has_all = quiet > ROLL_CALL or not _mute(record)
        is_whole = bool(accepted) and has_all and (quiet > LONGEST_ROLL_CALL or not _undecided(record))
    else:
        is_whole = len(accepted) >= quorum and not (_mute(record) or _undecided(record))
    robots = request.robots or accepted
    constrained = (name for name in robots if replies[name].answer is Answer.ACCEPTS_WITH_CONSTRAINTS)
    return Roster(robots, tuple(constrained)) if is_whole else None


def reason_to_refuse(record: Record, quorum: int, quiet: float) -> str:
    """For a request with no roster; "" while it may yet get one."""
    is_only_waiting = _undecided(record) and all(name in record.replies for name in record.request.robots)
    if quiet <= (LONGEST_ROLL_CALL if is_only_waiting else ROLL_CALL):
        return ""
    return what_is_missing(record, quorum, is_over=True)


def what_is_missing(record: Record, quorum: int, is_over: bool = False) -> str:
    """Until the roll call `is_over`, a reply may still be on its way, and nothing follows from its absence."""
    request, mute, accepted = record.request, _mute(record), _accepted(record)
    silent = {name for reply in record.replies.values() for name in reply.misses} - record.replies.keys() - mute
    wanted = set(request.robots) - record.replies.keys() if request.robots else silent | mute
    causes = {
        _KNOWS_NONE if is_over else "has not answered yet": wanted & mute,
        "is not heard": wanted & silent,
        "is unknown to the robots that are heard" if is_over else "has not been found yet": wanted - mute - silent,
        "waits to see what becomes of another request": _undecided(record),
    }
    words = [f"{listing(sorted(names))} {cause}" for cause, names in causes.items() if names]
    if is_over and wanted - mute and (between := (mute | silent) - wanted):
        words.append(f"{listing(sorted(between))} may be the only link, and forwards no requests")
    if request.is_for_all and len(accepted) < quorum:
        words.insert(0, f"{len(accepted)} of the {quorum} robots needed have accepted")
    if request.present and not accepted:
        words.insert(0, "no robot that is heard is idle")
    return "; ".join(words) or "not every robot has accepted"


def _accepted(record: Record) -> tuple[str, ...]:
    return tuple(sorted(name for name, reply in record.replies.items() if reply.accepts))


def _undecided(record: Record) -> set[str]:
    return {name for name, reply in record.replies.items() if reply.answer is Answer.UNDECIDED}


def _mute(record: Record) -> set[str]:
    """Those that are heard, and have not replied."""
    return {name for reply in record.replies.values() for name in reply.hears} - record.replies.keys()
