"""A bench for one part of an agent: the others are left out, and a test says what they would have given."""

from distopt_ros.agent.meeting import Hosted, MeetingFactory, Occasion
from distopt_ros.core.body import Body, Discs, Pose
from distopt_ros.core.jobs import do_at_once
from distopt_ros.core.linalg import ZERO, vector
from distopt_ros.core.state import BaseState, OwnState
from distopt_ros.laws.cost_tables import CostTables, OwnMap
from distopt_ros.laws.law import Setpoint
from distopt_ros.laws.user.law import Runner
from distopt_ros.motion.interfaces import NO_PATH, Context, Navigation
from distopt_ros.motion.progress import Progress
from distopt_ros.problem.own_problem import OwnProblem
from distopt_ros.problem.region import Region
from distopt_ros.senses.obstacle_map import ObstacleMap
from distopt_ros.team.outbox import Payload
from distopt_ros.team.switches import Call
from distopt_ros.team.team import Membership, Role, Team
from distopt_ros.team.wire import Layout, Packet

PERIOD = 0.05
BURGER = Body(differential=True, max_speed=0.22, max_turn_rate=2.84, radius=0.1)
NO_TABLES = CostTables()


def own_state(now, position, heading=0.0, body=BURGER, elapsed=PERIOD, fault=None):
    return OwnState(now, elapsed, Pose(vector(position), heading, now), BaseState(body), fault)


def agreed_on(point, tables=NO_TABLES):
    return Setpoint(vector(point), ZERO, True, True, vector(point), tables=tables)


def meeting_of(config, position, role=Role.ACTIVE, table=None):
    """As the agent's factory makes it, with jobs that are done at once."""
    factory = MeetingFactory(config, OwnMap(config.map_settings), Hosted(do_at_once, Runner(), table), 1.0)
    problem = OwnProblem(config.cost, config.constraints, config.offset, has_map=config.has_map)
    return factory.meeting(Occasion(Call(0.0, True), role), problem, own_state(0.0, position))


class Network:
    """Teams whose messages all arrive, at once."""

    def __init__(self, teams):
        self.teams, self._inboxes = teams, {name: [] for name in teams}
        for team in teams.values():
            team.begin(Role.ACTIVE)

    def receive(self, name, now):
        inbox, self._inboxes[name] = self._inboxes[name], []
        return self.teams[name].receive(now, inbox)

    def send(self, name, now, view, payload):
        if message := self.teams[name].send(view, payload, has_arrived=False):
            for neighbour in view.links.by_name.keys() & self._inboxes.keys():
                self._inboxes[neighbour].append(Packet(name, message, now))


class LawlessNetwork(Network):
    """Robots that are all neighbours, and run no law."""

    def __init__(self, *names):
        memberships = [
            Membership(name, [n for n in names if n != name], len(names), 2, PERIOD, False) for name in names
        ]
        super().__init__({one.name: Team(one, Layout(99, 0, 0, 0, 0), 1.0) for one in memberships})

    def view(self, name, now):
        """One tick of that robot's team. What is then posted goes out with its next."""
        view = self.receive(name, now)
        self.send(name, now, view, Payload((), lambda link: (), (), (), 0.0, view.branches, {}, ZERO, False, False))
        return view


def context_of(own, team, bodies=(), constraints=(), **changes):
    """On an open floor, among these bodies."""
    obstacles = ObstacleMap(own.base.body.radius, own.base.body.radius)
    nearby = Discs([vector(body) for body in bodies], own.base.body.radius, own.now)
    obstacles.update(own.now, own.pose.position, 2.0, nearby, None, None)
    return Context(own, team, obstacles, Region(constraints), Navigation(), Progress(), NO_PATH)._replace(**changes)
