"""`Team` objects on a faulty network, with no law, body or senses."""

import random

from distopt_ros import build
from distopt_ros.core.linalg import ZERO
from distopt_ros.scenario.model import Network
from distopt_ros.sim.network import FaultyNetwork
from distopt_ros.team.flooding import all_have_arrived
from distopt_ros.team.outbox import Payload
from distopt_ros.team.team import Membership, Role, Team
from distopt_ros.team.wire import Layout

PERIOD = 0.05


class Members:
    """Robots r1, r2, ..., each of which adds 1 to a sum of its own. So an aggregate shows whom it has counted."""

    def __init__(self, count, graph="path", quorum=None, seed=0, on_call=False, **network):
        robots = {f"r{i + 1}": {"start": [i], "cost": 0} for i in range(count)}
        self.neighbours = build({"graph": graph, "robots": robots}).neighbours
        self.network = FaultyNetwork(Network(**network), random.Random(seed))
        self.teams, self.views, self.messages = {}, {}, {}
        self.arrived, self.know_all_arrived = set(), set()
        self.calls, self._on_call = {}, on_call
        self.ticks, self._epoch, self._quorum = 0, 0.0, quorum or count
        self._layout = Layout(code=1, body=0, edge=0, sums=count, maxima=0)
        for name in robots:
            self.start(name)

    @property
    def time(self):
        return self.ticks * PERIOD

    def start(self, name):
        """Afresh, as a new process does."""
        self._epoch += 1.0
        membership = Membership(name, self.neighbours[name], self._quorum, 2, PERIOD, self._on_call)
        self.teams[name] = Team(membership, self._layout, self._epoch)
        self.teams[name].begin(Role.ACTIVE)

    def stop(self, name):
        for by_name in (self.teams, self.views, self.messages, self.calls):
            by_name.pop(name, None)

    def step(self):
        now = self.time
        for name, team in self.teams.items():
            self.calls[name] = team.newest_call(now)
            view = self.views[name] = team.receive(now, self.network.collect(now, name))
            sums = [float(other == name) for other in self.neighbours]
            payload = Payload((), lambda _: (), sums, (), 0.0, view.branches, {}, ZERO, True, True)
            if message := team.send(view, payload, name in self.arrived):
                self.network.send(now, name, self.neighbours[name], message)
            self.messages[name] = message
            knows = all_have_arrived(view, name in self.arrived)
            (self.know_all_arrived.add if knows else self.know_all_arrived.discard)(name)
        for name in self.neighbours.keys() - self.teams.keys():
            self.network.collect(now, name)
        self.ticks += 1

    def run(self, seconds, watch=lambda: False):
        """For so many more seconds, or until `watch` returns true. Returns the number of ticks."""
        began = self.ticks
        for _ in range(round(seconds / PERIOD)):
            self.step()
            if watch():
                break
        return self.ticks - began

    def counted_by(self, name):
        """This robot, and each other as often as its aggregate holds it."""
        sums = zip(self.neighbours, self.views[name].others.sums)
        return sorted([name, *(other for other, times in sums for _ in range(round(times)))])

    def are_one_group(self, *names):
        """Whether each of these, or else of all, has a quorum and counts just these."""
        names = sorted(names or self.neighbours)
        return all(self.views[name].is_quorate and self.counted_by(name) == names for name in names)
