"""A bench for tests on real ROS 2: our nodes as real processes, and a node of the test's own to talk to them."""

import contextlib
import fcntl
import math
import os
import random
import signal
import subprocess
import sys
import tempfile
import threading
import time

import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import Twist
from nav_msgs.msg import Odometry
from rcl_interfaces.srv import SetParameters
from rclpy.executors import SingleThreadedExecutor
from rclpy.parameter import Parameter
from rclpy.qos import qos_profile_sensor_data
from rclpy.signals import SignalHandlerOptions
from rosgraph_msgs.msg import Clock
from std_msgs.msg import Float64MultiArray
from support import ROOT

from distopt_ros import build
from distopt_ros.ros import fleet
from distopt_ros.scenario.parameters import agent_setup

_STRICT = {"PYTHONFAULTHANDLER": "1", "ROS_PYTHON_CHECK_FIELDS": "1"}  # Humble always checks the fields' types
_DOMAINS = range(20, 102)  # above them, DDS's ports are among those that Linux hands out


@contextlib.contextmanager
def own_domain():
    """One that no other test holds, of this run or of another on this machine."""
    for domain in random.SystemRandom().sample(_DOMAINS, len(_DOMAINS)):
        lock = os.open(f"{tempfile.gettempdir()}/distopt-test-{os.getuid()}-{domain}.lock", os.O_CREAT | os.O_RDONLY)
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            continue
        else:
            yield domain
            return
        finally:
            os.close(lock)
    raise AssertionError("every ROS domain is in use by a test")


def loopback_environment(domain):
    """Localhost discovery, in this domain."""
    environment = {k: v for k, v in os.environ.items() if k not in ("ROS_STATIC_PEERS", "ROS_DISCOVERY_SERVER")}
    environment["ROS_DOMAIN_ID"] = str(domain)
    environment["FASTRTPS_DEFAULT_PROFILES_FILE"] = str(ROOT / "test/ros/quick_discovery.xml")
    if os.environ.get("ROS_DISTRO") == "humble":
        return environment | {"ROS_LOCALHOST_ONLY": "1"}
    return environment | {"ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST"}


class Lab:
    """Made once the environment is that of `loopback_environment`."""

    def __init__(self, folder):
        self.folder = folder
        self.diagnostics = {}  # the latest of each robot
        self._children, self._logs, self._reports = [], {}, {}
        self._context = rclpy.Context()
        rclpy.init(args=[], context=self._context, signal_handler_options=SignalHandlerOptions.NO)
        self.node = rclpy.create_node("lab", context=self._context)
        self.node.create_subscription(DiagnosticArray, "/diagnostics", self._hear, 50)
        self._executor = SingleThreadedExecutor(context=self._context)
        self._executor.add_node(self.node)
        self._open = True
        self._thread = threading.Thread(target=self._spin)
        self._thread.start()

    def _spin(self):
        while self._open:
            self._executor.spin_once(timeout_sec=0.05)

    def _hear(self, message):
        for status in message.status:
            self.diagnostics[status.hardware_id] = {"message": status.message} | {v.key: v.value for v in status.values}

    def spawn(self, *command, **environment):
        log = self.folder / f"process{len(self._children)}.log"
        with open(log, "wb") as file:
            child = subprocess.Popen(
                [str(word) for word in command],
                stdout=file,
                stderr=subprocess.STDOUT,
                stdin=subprocess.DEVNULL,
                env=os.environ | _STRICT | fleet.child_environment() | environment,
                cwd=ROOT,
                start_new_session=True,
            )
        self._children.append(child)
        self._logs[child] = log
        return child

    def distopt(self, *words):
        return self.spawn(sys.executable, "-m", "distopt_ros.cli", *words)

    def start(self, process, *ros_arguments):
        return self.spawn(*process.command(self.folder, ros_arguments))

    def team(self, data, plant=False, kinds=("agent", "plant", "proximity"), ros_arguments=()):
        """Start these kinds of a scenario's processes, and return them by label."""
        processes = fleet.processes(build(data), plant=plant)
        return {p.label: self.start(p, *ros_arguments) for p in processes if p.kind in kinds}

    def loners(self, **robots):
        """Start robots, by their keys, that are each a team of one. They share a process, and so its start-up."""
        setups = [agent_setup(build({"robots": {name: keys}}), name) for name, keys in robots.items()]
        return self.start(fleet.agent_process(setups))

    def other_node(self, name):
        node = rclpy.create_node(name, context=self._context)
        self._executor.add_node(node)
        return node

    def log(self, child):
        return self._logs[child].read_text(errors="replace")

    def listen(self, kind, topic, qos=qos_profile_sensor_data):
        heard = []
        self.node.create_subscription(kind, topic, lambda message: heard.append(message), qos)
        return heard

    def until(self, condition, seconds=90):
        deadline = time.monotonic() + seconds
        while not (result := condition()):
            if time.monotonic() > deadline:
                logs = "\n".join(self.log(child)[-1500:] for child in self._children)
                raise AssertionError(f"gave up waiting; diagnostics: {self.diagnostics}\n{logs}")
            time.sleep(0.02)
        return result

    def until_ticked(self, name, times):
        """To show that something does not happen, give the agent so many chances, however slow the machine is."""
        if name not in self._reports:
            self._reports[name] = self.listen(Float64MultiArray, f"/{name}/report")
        reports, before = self._reports[name], len(self._reports[name])
        self.until(lambda: len(reports) >= before + times)

    def until_said(self, name, words):
        return self.until(lambda: words in (said := self.diagnostics.get(name, {}).get("message", "")) and said)

    def until_fault(self, name, kind, words=""):
        """`words` are for a name or a figure, or to tell apart the causes of one kind. Returns the diagnostics."""

        def said():
            values = self.diagnostics.get(name, {})
            return values.get("fault") == kind.value and words in values["reason"] and values

        return self.until(said)

    def until_state(self, state, *names):
        self.until(lambda: all(self.diagnostics.get(name, {}).get("state") == state for name in names))

    def until_arrived(self, *names):
        self.until_state("arrived", *names)

    def close(self):
        for child in self._children:
            if child.poll() is None:
                child.send_signal(signal.SIGINT)
        hung = []
        for child in self._children:
            try:
                child.wait(20)
            except subprocess.TimeoutExpired:
                child.send_signal(signal.SIGABRT)  # it prints where it hangs
                child.wait()
                hung.append(self.log(child)[-3000:])
        self._open = False
        self._thread.join()
        self._executor.shutdown()
        self.node.destroy_node()
        rclpy.shutdown(context=self._context)
        assert not hung, "a process did not end on SIGINT"


def fill_pose(message, x, y, heading):
    pose = getattr(message.pose, "pose", message.pose)
    pose.position.x, pose.position.y = float(x), float(y)
    pose.orientation.z, pose.orientation.w = math.sin(heading / 2), math.cos(heading / 2)
    return message


class Base:
    """A robot's driver. Like a TurtleBot3's, it keeps to its last command for ever."""

    def __init__(self, lab, name, pose=Odometry, command=Twist, qos=10, at=(0.0, 0.0, 0.0), clock=time.time, pace=1.0):
        self.x, self.y, self.heading = at
        self.commands = []  # when each came, and its forward, sideways and turning speeds
        self.publishing = True
        self.clock, self._pace = clock, pace
        self._kind, self._stepped_at = pose, time.monotonic()
        self._lab, self._node, self._ending, self._listener = lab, lab.node, False, None
        self._publisher = lab.node.create_publisher(pose, f"/{name}/odom", qos)
        if command:
            self._listener = lab.node.create_subscription(command, f"/{name}/cmd_vel", self._obey, qos)
        self._timer = lab.node.create_timer(0.04, self._step)

    def sensed(self):
        """The pose to publish. Replace it to make the base lie."""
        return self.x, self.y, self.heading

    def switch_off(self):
        """Returns once DDS has let go of its topics, which until then keep their types."""
        self._ending = True  # the executor's own thread takes the endpoints down
        node, topics = self._node, {end.topic_name for end in (self._publisher, self._listener)}
        listings = node.get_publisher_names_and_types_by_node, node.get_subscriber_names_and_types_by_node
        self._lab.until(lambda: all(topics.isdisjoint(dict(listed("lab", "/"))) for listed in listings))

    @property
    def moving(self):
        return bool(self.commands) and any(self.commands[-1][1:])

    @property
    def has_moved(self):
        return any(any(command[1:]) for command in list(self.commands))

    def _obey(self, message):
        if hasattr(message, "header"):
            stamp = message.header.stamp.sec + message.header.stamp.nanosec / 1e9
            if self.clock() - stamp > 0.5:  # as diff_drive_controller does
                return
        twist = getattr(message, "twist", message)
        self._roll()
        self.commands.append((time.monotonic(), twist.linear.x, twist.linear.y, twist.angular.z))

    def _roll(self):
        seconds, self._stepped_at = self._pace * (time.monotonic() - self._stepped_at), time.monotonic()
        _, forward, sideways, turn = self.commands[-1] if self.commands else (0, 0, 0, 0)
        self.x += seconds * (forward * math.cos(self.heading) - sideways * math.sin(self.heading))
        self.y += seconds * (forward * math.sin(self.heading) + sideways * math.cos(self.heading))
        self.heading += seconds * turn

    def _step(self):
        self._roll()
        if self._ending:
            self._timer.cancel()
            self._node.destroy_publisher(self._publisher)
            self._node.destroy_subscription(self._listener)
        elif self.publishing:
            message = fill_pose(self._kind(), *self.sensed())
            message.header.stamp.sec, message.header.stamp.nanosec = divmod(int(self.clock() * 1e9), 10**9)
            self._publisher.publish(message)


class SimulatedClock:
    """/clock, running at some fraction of real time."""

    def __init__(self, lab, rate=1.0, start=0.0):
        self.rate, self.zero = rate, time.monotonic() - start / rate
        self._publisher = lab.node.create_publisher(Clock, "/clock", 1)
        lab.node.create_timer(0.01, self._publish)

    def read(self):
        return self.rate * (time.monotonic() - self.zero)

    def _publish(self):
        message = Clock()
        message.clock.sec, message.clock.nanosec = divmod(int(self.read() * 1e9), 10**9)
        self._publisher.publish(message)


def set_parameter(lab, node, name, value):
    """As `ros2 param set` does. A reply is lost if the node has not yet discovered the client, so it asks again."""
    client = lab.node.create_client(SetParameters, f"{node}/set_parameters")
    request, answers = SetParameters.Request(parameters=[Parameter(name, value=value).to_parameter_msg()]), []

    def answered():
        if client.service_is_ready():
            answers.append(client.call_async(request))
            time.sleep(0.2)
        return next((answer.result() for answer in answers if answer.done()), None)

    return lab.until(answered).results[0]


def far_to_go(**keys):
    return {"robots": {"r1": {"start": [0, 0], "cost": "(x - 500)^2 + y^2", **keys}}}


def assert_stopped(lab, base):
    lab.until(lambda: not base.moving, 5)
    time.sleep(0.15)
    assert not base.moving
