"""The server of the action `rendezvous`. It turns each goal into a request, and decides nothing itself."""

from __future__ import annotations

import math
from typing import Any

from geometry_msgs.msg import PointStamped
from rclpy.action import ActionServer, CancelResponse
from rclpy.task import Future
from std_msgs.msg import Header

from ...core.errors import InputError
from ...scenario.entry import Entry
from ...scenario.requests import read_submission
from ...team.requests.record import CANCELLED, REFUSED
from ...team.requests.request import PRESENT, Request
from ..common.messages import point
from .requester import MET, Inquiry, RequesterNode

PATIENCE = (
    20.0  # seconds to bear with a meeting in which nobody gets on, unless the parameter `patience` says otherwise
)
_NO_INTERFACE = (
    "the action needs the package distopt_interfaces. Link this package's folder interfaces/ into your workspace, as "
    "in `ln -s distopt_ros/interfaces src/distopt_interfaces`, and build it"
)


class MeetServerNode(RequesterNode):
    """It takes several goals at once. Each is accepted at once, since a behaviour tree allows little time for that."""

    def __init__(self, namespace: str = "") -> None:
        try:
            from distopt_interfaces.action import Meet
        except ImportError:
            raise InputError(_NO_INTERFACE) from None
        self._goals: dict[Inquiry, tuple[Any, Any]] = {}  # the handle of each, and the future that its callback awaits
        super().__init__("meet_server", namespace)
        keys = Entry.of(self.given(), "parameters of meet_server").fields(("world_frame", "patience"))
        self.world_frame = keys["world_frame"].text() if "world_frame" in keys else self.world_frame
        self._patience = keys["patience"].number(0.1) if "patience" in keys else PATIENCE
        self._action = Meet
        self._server = ActionServer(
            self, Meet, "rendezvous", self._execute, cancel_callback=lambda _: CancelResponse.ACCEPT
        )

    def attend(self) -> None:
        for inquiry, (handle, _) in self._goals.items():
            if handle.is_cancel_requested:
                inquiry.give_up(CANCELLED, "the goal was cancelled")
        super().attend()
        for inquiry, (handle, finished) in list(self._goals.items()):
            if inquiry.outcome:
                del self._goals[inquiry]
                finished.set_result(None)
            else:
                handle.publish_feedback(self._feedback(inquiry))

    def withdraw(self) -> None:
        self._server.destroy()
        super().withdraw()

    async def _execute(self, handle: Any) -> Any:
        kinds = self._action.Result
        try:
            request = request_of(handle.request)
        except InputError as error:
            handle.abort()
            return kinds(error_code=kinds.INVALID, error_msg=str(error))
        inquiry, finished = self.ask(request, self._patience), Future(executor=self.executor)
        self._goals[inquiry] = handle, finished
        await finished
        if inquiry.outcome == MET:
            handle.succeed()
            return self._result(inquiry, kinds.NONE)
        if handle.is_cancel_requested:
            handle.canceled()
            return self._result(inquiry, kinds.NONE)
        handle.abort()
        if inquiry.is_malformed:
            return self._result(inquiry, kinds.INVALID)
        return self._result(inquiry, kinds.REFUSED if inquiry.outcome == REFUSED else kinds.FAILED)

    def _feedback(self, inquiry: Inquiry) -> Any:
        robots = inquiry.its_robots(self.running)
        return self._action.Feedback(
            robots=list(robots),
            states=[word.status.state.value for word in robots.values()],
            reasons=[word.status.reason for word in robots.values()],
            seconds_to_go=[word.seconds_to_go for word in robots.values()],
        )

    def _result(self, inquiry: Inquiry, code: int) -> Any:
        result = self._action.Result(error_code=code, error_msg=inquiry.reason)
        if appointment := inquiry.meeting.appointment:
            header = Header(frame_id=self.world_frame, stamp=self.get_clock().now().to_msg())
            result.point, result.station = (
                PointStamped(header=header, point=point(appointment.point)),
                appointment.station,
            )
        return result


def request_of(goal: Any) -> Request:
    """Raises InputError. Stations with no names are numbered from 0."""
    names = list(goal.station_names) or [str(number) for number in range(len(goal.stations))]
    if len(names) != len(goal.stations) or len(set(names)) < len(names):
        raise InputError("the goal: 'station_names' must give each of the 'stations' a name of its own")
    if len(goal.intercept_times) != len(goal.intercept_points):
        raise InputError("the goal: 'intercept_times' must give a time for each of the 'intercept_points'")
    keys = {
        "robots": PRESENT if list(goal.robots) == [PRESENT] else list(goal.robots),
        "stations": {name: [at.x, at.y, at.z] for name, at in zip(names, goal.stations)},
        "within": goal.within if goal.within != math.inf else 0.0,
        "intercept": [[time, at.x, at.y, at.z] for time, at in zip(goal.intercept_times, goal.intercept_points)],
        "if_cut_off": "go_on" if goal.go_on_if_cut_off else "",
    }
    entry = Entry.of({key: value for key, value in keys.items() if value}, "the goal")
    return read_submission(entry, None).request
