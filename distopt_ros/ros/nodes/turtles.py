"""Put the scenario's turtles into turtlesim, each with a pen of its colour, and then end."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from std_srvs.srv import Empty

from ...scenario.names import colour
from ...scenario.parameters import read_bodies
from ..common.node import BaseNode

try:
    from turtlesim_msgs import srv  # from Kilted on
except ImportError:
    from turtlesim import srv


class TurtlesNode(BaseNode):
    """Calls turtlesim's services one after another, without blocking the executor."""

    def __init__(self, namespace: str = "") -> None:
        super().__init__("turtles", namespace)
        fields = self.settings().fields(("robots", "order"), required=("robots", "order"))
        self._robots = {robot.name: robot for robot in read_bodies(fields["robots"])}
        self._order = [entry.text() for entry in fields["order"].items()]
        self._steps = self._populate()
        self.every(0.02, self._step, real_time=True)

    def _step(self) -> None:
        self.finished = next(self._steps, "done") == "done"

    def _populate(self) -> Iterator[None]:
        yield from self._call("kill", srv.Kill, name="turtle1")
        for index, name in enumerate(self._order):
            (x, y, _), heading = self._robots[name].start, self._robots[name].heading
            yield from self._call("spawn", srv.Spawn, x=x, y=y, theta=heading, name=name)
            red, green, blue = (round(255 * part) for part in colour(index))
            yield from self._call(f"{name}/set_pen", srv.SetPen, r=red, g=green, b=blue, width=3)
        yield from self._call("clear", Empty)

    def _call(self, name: str, service: Any, /, **request: Any) -> Iterator[None]:
        client = self.create_client(service, name)
        while not client.service_is_ready():
            self.get_logger().info(f"waiting for turtlesim's /{name}", throttle_duration_sec=2.0, skip_first=True)
            yield
        # A reply is lost if the server has not yet discovered this client, though the request is carried out.
        answer, asked_at = client.call_async(service.Request(**request)), self.now()
        while not answer.done() and self.now() - asked_at < 3.0:
            yield
