"""Gazebo's server, stepped on request: server.py SOCKET WORLD.sdf [--gui]

It is a process of its own, because Gazebo takes over the signals, cannot render a second world, and has libraries that
clash with ROS's. It may run in another Python, so it imports nothing of this package. It ends when the socket closes.
"""

from __future__ import annotations

import importlib
import importlib.util
import os
import queue
import select
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from multiprocessing.connection import Connection
from typing import Any

# The suffixes of gz.sim, gz.math, gz.transport and gz.msgs: from Jetty on, in Ionic, and in Harmonic.
RELEASES = ("", "", "", ""), ("9", "8", "14", "11"), ("8", "7", "13", "10")
PATIENCE = 120.0  # seconds for one scan or frame. The first must compile its shaders
NUDGE_EVERY = 10.0  # seconds between steps while the renderer has no sensors. Less uses them up while it is only slow


def modules() -> list[str]:
    """The names of those four, or none if they are not all installed."""
    for suffixes in RELEASES if importlib.util.find_spec("gz") else ():
        names = [f"gz.{name}{suffix}" for name, suffix in zip(("sim", "math", "transport", "msgs"), suffixes)]
        if all(map(importlib.util.find_spec, names)):
            return names
    return []


class Stream:
    """The messages of one sensor, which come from another thread."""

    def __init__(self, every: int, step: float) -> None:
        self.messages: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._every, self._step, self._due = every, step, 0

    def skip_to(self, step: int) -> None:
        self._due = -(-step // self._every) * self._every

    def until(self, step: int) -> list[tuple[int, Any]]:
        """Those that are due by then, each with its step. Waiting for them makes a run the same on any machine."""
        found = []
        while self._due <= step:
            try:
                message = self.messages.get(timeout=PATIENCE)
            except queue.Empty:
                raise RuntimeError("a laser or the camera gives nothing") from None
            if (at := _step_of(message.header.stamp, self._step)) >= self._due:
                found.append((at, message))
                self._due = (at // self._every + 1) * self._every
        return found


def _step_of(stamp: Any, step: float) -> int:
    return round((stamp.sec + stamp.nsec * 1e-9) / step)


class Simulation:
    """The world, with its robots' joints and sensors."""

    def __init__(self, world_file: str, cast: dict[str, Any]) -> None:
        sim, maths, transport, self._messages = modules()
        self._math, self._sim = importlib.import_module(maths), importlib.import_module(sim)
        self._node = importlib.import_module(transport).Node()
        self._step, self._robots = cast["step"], cast["robots"]
        self._streams = {topic: Stream(every, self._step) for topic, (_, every) in cast["sensors"].items()}
        for topic, (kind, _) in cast["sensors"].items():
            self._subscribe(kind, topic, self._streams[topic].messages.put)
        for topic in cast["contacts"]:
            self._subscribe("Contacts", topic, self._touch)
        self._subscribe("Clock", "/clock", self._hear_the_clock)
        self._contacts: dict[tuple[str, str], int] = {}  # the first step at which two models touched
        self._steps = self._heard = self._first = 0
        self._script: dict[int, tuple[dict[int, Any], dict[str, Any]]] = {0: ({}, cast["places"])}
        self._velocities: list[Any] = [(0.0, 0.0) if wheeled else (0.0,) * 4 for _, wheeled in self._robots]
        self._parts: list[tuple[Any, list[Any]]] = []
        self._models: dict[str, Any] = {}
        self._states: list[tuple[float, ...]] = []
        self._fixture = self._sim.TestFixture(world_file)
        self._fixture.on_pre_update(self._before_a_step)
        self._fixture.on_post_update(self._after_a_step)
        self._fixture.finalize()
        self._warm_up(cast["warm_up"])

    def _subscribe(self, kind: str, topic: str, receive: Callable[[Any], None]) -> None:
        module = importlib.import_module(f"{self._messages}.{kind.lower()}_pb2")
        self._node.subscribe(getattr(module, kind), topic, receive)

    def _warm_up(self, steps: int) -> None:
        """The renderer starts in its own time. Then the robots settle on their wheels, and step 0 is next.

        It makes the sensors only in a step, and may have missed the first ones. So some of the steps are held back.
        """
        self._run(2)
        taken, began_at = 2, time.monotonic()
        while not self._streams.keys() <= set(self._node.topic_list()):
            waited = time.monotonic() - began_at
            if waited > PATIENCE:
                raise RuntimeError("its renderer does not start")
            if waited > NUDGE_EVERY * (taken - 1) and taken < steps // 2:
                self._run(1)
                taken += 1
            time.sleep(0.02)
        self._run(steps - taken)
        self._first = self._steps
        for stream in self._streams.values():
            stream.skip_to(self._first)

    def advance(self, until: int, script: dict[int, Any]) -> dict[str, Any]:
        """The `script` has, for some steps, the robots' new velocities and the models' new places."""
        self._script = {self._first + step: lines for step, lines in script.items()}
        self._run(self._first + until - self._steps)
        sensed = {
            topic: [(at - self._first, _content(message)) for at, message in stream.until(self._steps)]
            for topic, stream in self._streams.items()
        }
        return {"states": self._states, "sensed": sensed}

    def contacts(self) -> dict[tuple[str, str], int]:
        """They come through the same queue as the clock, so all before the last step are here once its time is."""
        deadline = time.monotonic() + PATIENCE
        while self._heard < self._steps and time.monotonic() < deadline:
            time.sleep(0.001)
        return {pair: at - self._first for pair, at in dict(self._contacts).items() if at < self._steps}

    def _run(self, steps: int) -> None:
        self._last = self._steps + steps
        if steps and not self._fixture.server().run(True, steps, False):
            raise RuntimeError("it cannot run this world")

    def _before_a_step(self, info: Any, ecm: Any) -> None:
        if not self._parts:
            self._find_the_parts(ecm)
        velocities, places = self._script.get(self._steps, ({}, {}))
        for index, velocity in velocities.items():
            self._velocities[index] = velocity
        for (chassis, wheels), velocity in zip(self._parts, self._velocities):
            for wheel, rate in zip(wheels, velocity):
                wheel.set_velocity(ecm, [rate])
            if not wheels:
                chassis.set_linear_velocity(ecm, self._math.Vector3d(*velocity[:3]))
                chassis.set_angular_velocity(ecm, self._math.Vector3d(0.0, 0.0, velocity[3]))
        for name, place in places.items():
            self._model(ecm, name).set_world_pose_cmd(ecm, self._math.Pose3d(*place, 0.0, 0.0, 0.0))

    def _after_a_step(self, info: Any, ecm: Any) -> None:
        self._steps += 1
        if self._steps == self._last:
            self._states = []
            for chassis, wheels in self._parts:
                pose, angles = chassis.world_pose(ecm), [wheel.position(ecm)[0] for wheel in wheels]
                self._states.append((pose.x(), pose.y(), pose.z(), pose.yaw(), *angles))

    def _find_the_parts(self, ecm: Any) -> None:
        for name, wheeled in self._robots:
            model = self._model(ecm, name)
            wheels = [
                self._sim.Joint(model.joint_by_name(ecm, f"{side}_joint")) for side in ("left", "right") * wheeled
            ]
            for wheel in wheels:
                wheel.enable_position_check(ecm, True)
            self._parts.append((self._sim.Link(model.link_by_name(ecm, "chassis")), wheels))

    def _model(self, ecm: Any, name: str) -> Any:
        if name not in self._models:
            self._models[name] = self._sim.Model(self._sim.World(self._sim.world_entity(ecm)).model_by_name(ecm, name))
        return self._models[name]

    def _touch(self, message: Any) -> None:
        for contact in message.contact:
            one, other = sorted(part.name.partition("::")[0] for part in (contact.collision1, contact.collision2))
            self._contacts.setdefault((one, other), _step_of(contact.header.stamp, self._step))

    def _hear_the_clock(self, message: Any) -> None:
        self._heard = _step_of(message.sim, self._step)


def _content(message: Any) -> Any:
    """A frame's pixels, or a scan's ranges."""
    return message.data if hasattr(message, "data") else list(message.ranges)


def _end_with(socket: int) -> None:
    """Even in the middle of a step. The group holds Gazebo's window too."""
    watch = select.poll()
    watch.register(socket, select.POLLHUP)
    watch.poll()
    os.killpg(0, 9)


def main() -> None:
    if sys.argv[1:] == ["--probe"]:
        sys.exit(0 if modules() else 1)
    socket = int(sys.argv[1])
    threading.Thread(target=_end_with, args=[socket], daemon=True).start()
    connection = Connection(socket)
    try:
        stage = Simulation(sys.argv[2], connection.recv())
        if "--gui" in sys.argv:
            subprocess.Popen(["gz", "sim", "-g"])
        connection.send(None)
        while True:
            method, arguments = connection.recv()
            connection.send(getattr(stage, method)(*arguments))
    except (RuntimeError, FileNotFoundError) as error:
        connection.send(str(error))
    except EOFError:
        pass
    os.killpg(0, 9)  # its renderer may hang in an orderly end


if __name__ == "__main__":
    main()
