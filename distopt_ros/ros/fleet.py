"""A scenario as the list of processes that run it. The launch files start that list, and so does `Children`."""

from __future__ import annotations

import contextlib
import dataclasses
import os
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from ..core.errors import InputError, shorten, suggest
from ..scenario.model import Network, Scenario
from ..scenario.output_files import write_files
from ..scenario.parameter_files import parameter_file
from ..scenario.parameters import AgentSetup, agent_setup, body_parameters
from ..scenario.plant import Plant
from ..scenario.robot import Wiring
from .common.runtime import MOST_ON_LOCALHOST, PARENT, command_timeout, on_localhost

if TYPE_CHECKING:
    from ..sim.plants import GazeboOptions

_CONNECTION = ("pose_topic", "cmd_vel_topic", "pose_type", "cmd_vel_type", "pose_origin")

_POLL = 0.2  # seconds between looks at the processes
_LAST_WORDS = 30.0  # seconds from SIGTERM to SIGKILL; a large team on a busy machine may take many
# The same after Ctrl-C. Less kills a sound node while it leaves DDS; more lets one that hangs keep the user waiting.
_HURRIED_LAST_WORDS = 1.2


class Process(NamedTuple):
    """One operating-system process, with one or more nodes of one kind."""

    kind: str
    nodes: dict[str, dict[str, Any]]  # the parameters of each node, by its namespace
    namespace: str = ""  # the team's, if a parameter file has one
    plugins: Sequence[str] = ()  # files to load

    @property
    def label(self) -> str:
        first, *others = self.nodes
        return "_".join(filter(None, [first, *others[-1:], self.kind]))

    @property
    def awaits_start(self) -> bool:
        return any(keys.get("awaits_start") for keys in self.nodes.values())

    def command(self, folder: Path, ros_arguments: Sequence[str], namespace: str = "") -> list[str]:
        """Write the parameter file into `folder`, and return the command line. `namespace` is the team's."""
        file = folder / f"{self.label}.yaml"
        node = "plant" if self.kind == "gazebo" else self.kind
        by_node = {f"{namespace}/{name}/{node}".replace("//", "/"): keys for name, keys in self.nodes.items()}
        write_files({file: parameter_file(by_node).encode()})
        names = [name for name in self.nodes if name]
        own = ["--ros-args", "--params-file", str(file), *namespace_arguments(namespace), *ros_arguments]
        return [sys.executable, "-m", "distopt_ros.ros", self.kind, *names, *plugin_arguments(self.plugins), *own]


def processes(
    scenario: Scenario,
    *,
    plant: bool,
    only: Sequence[str] | None = None,
    agent_processes: int | None = None,
    gazebo: GazeboOptions | None = None,
    awaits_start: bool = False,
) -> list[Process]:
    """With no `plant` the robots are outside ones, and get a watchdog. `only` keeps just those robots' nodes.

    A plant that `awaits_start` publishes no pose until a monitor gives the `StartSignal`.
    """
    if plant:
        scenario = _on_the_plant(scenario)
    setups = [agent_setup(scenario, name) for name in chosen_robots(scenario, only)]
    count = _process_count(len(setups), agent_processes)
    batches = [setups[i * len(setups) // count : (i + 1) * len(setups) // count] for i in range(count)]
    found = [agent_process(batch) for batch in batches]
    if plant:
        found.append(_plant_process(scenario, gazebo, awaits_start))
    elif driven := [setup for setup in setups if not setup.hands_over]:
        found.append(watchdog_process(driven))
    if not only and (scenario.range or any(setup.robot.body.radius and not setup.hands_over for setup in setups)):
        found.append(proximity_process(scenario))
    return found


def chosen_robots(scenario: Scenario, only: Sequence[str] | None) -> list[str]:
    """The names in `only`, checked; or else all."""
    names = [f"r{name}" if name.isdigit() else name for name in only or scenario.robots]
    for name in names:
        if name not in scenario.robots:
            raise InputError(f"{scenario.source}: there is no robot {shorten(name)}; {suggest(name, scenario.robots)}")
    return list(dict.fromkeys(names))


def agent_process(setups: Sequence[AgentSetup]) -> Process:
    nodes = {setup.robot.name: setup.parameters for setup in setups}
    return Process("agent", nodes, setups[0].namespace, setups[0].team.plugins.files)


def watchdog_process(setups: Sequence[AgentSetup]) -> Process:
    """Each is told its robot's command topic, and nothing of its problem."""
    nodes = {
        setup.robot.name: {
            "cmd_vel_topic": setup.robot.wiring.cmd_vel_topic,
            "cmd_vel_type": setup.robot.wiring.cmd_vel_type,
            "timeout": command_timeout(setup.team.rate),
            **({"simulator": setup.simulator, "pose_topic": setup.robot.wiring.pose_topic} if setup.simulator else {}),
            **{key: value for key, value in setup.parameters.items() if key in ("on_call", "meeting", "navigator")},
            **setup.qos,
        }
        for setup in setups
    }
    return Process("watchdog", nodes, setups[0].namespace)


def _plant_process(scenario: Scenario, gazebo: GazeboOptions | None, awaits_start: bool) -> Process:
    bodies = body_parameters(scenario)
    for name, robot in scenario.robots.items():
        if robot.grid and (gazebo or scenario.plant.has_laser(robot)):  # for it to see, or to run into
            bodies[name]["map"] = robot.settings["map"]
    parameters = {"robots": bodies, "rate": scenario.team.rate, **scenario.plant.parameters}
    if awaits_start:
        parameters["awaits_start"] = True
    if gazebo:
        parameters |= {"window": gazebo.window} | ({"frames": str(gazebo.frames)} if gazebo.frames else {})
    return Process("gazebo" if gazebo else "plant", {"": parameters})


def action_process(world_frame: str, namespace: str = "") -> Process:
    """The server of the action `rendezvous`."""
    return Process("meet_server", {"": {"world_frame": world_frame}}, namespace)


def proximity_process(scenario: Scenario) -> Process:
    parameters = {
        "robots": body_parameters(scenario),
        "rate": scenario.team.rate,
        "sensing_range": scenario.sensing_range,
        **({"range": scenario.range} if scenario.range else {}),
        **({"nearby": False} if scenario.simulator == "plant" and not scenario.plant.nearby else {}),
    }
    return Process("proximity", {"": parameters})


def simulated(scenario: Scenario, **connection: str) -> Scenario:
    """The same robots on a simulator's topics instead of their real ones, and showing their regions by default.

    Their nodes are told that they are simulated, and will not command a real robot.
    """
    scenario.require_starts()
    plain = {key: getattr(Wiring, key) for key in _CONNECTION}
    plain |= dict.fromkeys(("command_frame", "scan_topic", "pose_frame"))
    robots = {
        name: scenario.plant.with_map_file(robot).with_keys(
            **plain | connection, publish_region=robot.settings.get("publish_region", True)
        )
        for name, robot in scenario.robots.items()
    }
    return dataclasses.replace(scenario, robots=robots, simulator="any")


def _on_the_plant(scenario: Scenario) -> Scenario:
    robots = simulated(scenario, pose_type="Odometry", cmd_vel_type="Twist").robots
    for name, robot in scenario.robots.items():
        wiring = scenario.plant.adapted(robot).wiring
        robots[name] = robots[name].with_keys(
            pose_origin=wiring.pose_origin, command_frame=wiring.command_frame, scan_topic=wiring.scan_topic or None
        )
    return dataclasses.replace(scenario, robots=robots, simulator="plant")


def unused_settings(scenario: Scenario, plant: bool) -> list[str]:
    """A warning for each of the simulator's keys that a ROS run would ignore."""
    unused = {
        "network": scenario.network != Network(),
        "events": any(event.action != "world" or not plant for event in scenario.events),
        "plant": scenario.plant._replace(worlds=()) != Plant() and not plant,
    }
    return [
        f"{scenario.source}: {key}: has no effect here; it is for `distopt simulate`" for key in unused if unused[key]
    ]


def plugin_arguments(files: Sequence[str]) -> list[str]:
    return [word for file in files for word in ("--plugin", file)]


def time_arguments(use_sim_time: bool) -> list[str]:
    return ["-p", "use_sim_time:=true"] if use_sim_time else []


def namespace_arguments(namespace: str) -> list[str]:
    return ["-r", f"__ns:={namespace}"] if namespace else []


def team_namespace(pushed: str, process: Process) -> str:
    """Under a namespace that a launch file has pushed. That may hold the robot's name, or the file's own namespace."""
    pushed = f"/{pushed.strip('/')}".rstrip("/")
    if len(process.nodes) == 1:
        pushed = pushed.removesuffix(f"/{next(iter(process.nodes))}")
    return pushed if pushed.endswith(process.namespace) else pushed + process.namespace


def child_environment() -> dict[str, str]:
    """What a started process needs beside its parent's environment."""
    package_home = str(Path(__file__).resolve().parents[2])
    extra = {PARENT: str(os.getpid()), "OPENBLAS_NUM_THREADS": "1"}
    if (Path(package_home) / "package.xml").exists():  # a checkout, which need not be installed
        extra["PYTHONPATH"] = os.pathsep.join(filter(None, [package_home, os.environ.get("PYTHONPATH")]))
    return extra


@contextlib.contextmanager
def ctrl_c_held_back() -> Iterator[None]:
    """A process that starts in this context inherits that, so Ctrl-C gets no traceback from it while Python starts."""
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _process_count(agents: int, wanted: int | None) -> int:
    if wanted is None:
        return agents if agents <= MOST_ON_LOCALHOST else min(os.cpu_count() or 1, MOST_ON_LOCALHOST)
    if wanted < 1:
        raise InputError(f"processes: must be at least 1, not {wanted}")
    if on_localhost() and min(wanted, agents) > MOST_ON_LOCALHOST:
        raise InputError(
            f"processes: with discovery on localhost alone, links go missing beyond {MOST_ON_LOCALHOST} agent "
            "processes; ask for fewer, and the agents share them"
        )
    return min(wanted, agents)


class Children:
    """Starts a fleet's processes without `ros2 launch`, and ends them in order when this context ends."""

    def __init__(self, processes: Sequence[Process], ros_arguments: Sequence[str], namespace: str = "") -> None:
        self._processes, self._ros_arguments, self._namespace = processes, ros_arguments, namespace
        self._running: list[tuple[Process, subprocess.Popen[bytes]]] = []
        self._started: list[Process] = []
        self._polled_at = 0.0
        self._ending: threading.Thread | None = None

    def __enter__(self) -> Children:
        """Gazebo is slow to start, so the others wait for `start_the_rest`."""
        self._folder = tempfile.TemporaryDirectory(prefix="distopt-")
        try:
            self._start([process for process in self._processes if process.kind == "gazebo"] or self._processes)
        except BaseException:
            self.begin_to_end(in_a_hurry=True)
            self.__exit__()
            raise
        return self

    def start_the_rest(self) -> None:
        self._start([process for process in self._processes if process not in self._started])

    def _start(self, processes: Sequence[Process]) -> None:
        for process in processes:
            command = process.command(Path(self._folder.name), self._ros_arguments, self._namespace)
            with ctrl_c_held_back():  # standard output is kept for the summary
                child = subprocess.Popen(
                    command, env=os.environ | child_environment(), stdin=subprocess.DEVNULL, stdout=sys.stderr
                )
                self._started.append(process)
                self._running.append((process, child))

    def newly_failed(self) -> list[str]:
        """Words for each process that has failed since the last call. Cheap enough to call all the time."""
        if time.monotonic() - self._polled_at < _POLL:
            return []
        self._polled_at = time.monotonic()
        ended = [(process, child) for process, child in self._running if child.poll() is not None]
        self._running = [pair for pair in self._running if pair not in ended]
        return [f"{process.label} ended with status {child.returncode}" for process, child in ended if child.returncode]

    def hopeless(self) -> bool:
        """Whether the last process of some kind has gone."""
        return len({process.kind for process, _ in self._running}) < len({process.kind for process in self._started})

    def begin_to_end(self, in_a_hurry: bool = False) -> None:
        """They end while the caller goes on."""
        if self._ending is None:
            self._ending = threading.Thread(target=self._end, args=[in_a_hurry])
            self._ending.start()

    def wait(self) -> None:
        self.begin_to_end()
        assert self._ending
        self._ending.join()

    def __exit__(self, *_: object) -> None:
        self.wait()
        self._folder.cleanup()

    def _end(self, in_a_hurry: bool) -> None:
        """The watchdog goes last, to stop the base of an agent that had to be killed. Only its agent can stop Nav2."""
        navigators = {keys.get("navigator") for process in self._processes for keys in process.nodes.values()}
        patience = _HURRIED_LAST_WORDS if in_a_hurry and "nav2" not in navigators else _LAST_WORDS
        _end_all([child for process, child in self._running if process.kind != "watchdog"], patience)
        _end_all([child for process, child in self._running if process.kind == "watchdog"], _LAST_WORDS)


def _end_all(children: Sequence[subprocess.Popen[bytes]], patience: float) -> None:
    for child in children:
        child.send_signal(signal.SIGTERM)
    deadline = time.monotonic() + patience
    while any(child.poll() is None for child in children) and time.monotonic() < deadline:
        time.sleep(0.01)
    for child in children:
        child.kill()
        child.wait()
