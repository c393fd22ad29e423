"""Teams that run feedback laws, for the tests of every level."""

import numpy as np
from support import ROOT, shipped

from distopt_ros import Flow, build
from distopt_ros.laws.user.loading import load_plugins

CENTRES, STARTS = np.array([-2.0, 0.0, 10.0, 2.0]), np.array([0.0, 1.0, 3.0, 0.0])  # of the paper's four robots
PATH = np.diag([1.0, 2.0, 2.0, 1.0]) - np.eye(4, k=1) - np.eye(4, k=-1)  # their graph's Laplacian
UNEQUAL = np.array([1.0, 2.0, 3.0, 4.0])  # factors of their costs, with which a misplaced Hessian shows; x* = 3.6


def example(name, protocol=None):
    return load_plugins([ROOT / f"examples/{name}.py"]).protocols[protocol or name]


def four(law, factors=(1, 1, 1, 1), sway="0", **keys):
    """The paper's robots without their constraints. The law is a class, or the name of an example."""
    data = shipped("four_costs", protocol=example(law) if isinstance(law, str) else law, **keys)
    for robot, factor, centre in zip(data["robots"].values(), factors, CENTRES):
        robot["cost"] = f"{factor}*(x - ({centre}) - {sway})^2"
    return build(data)


def pair(law, **keys):
    """Two points on a line, whose optimum is 1."""
    robots = {"a": {"start": [0], "cost": "x^2"}, "b": {"start": [3], "cost": "(x - 2)^2"}}
    return build({"protocol": law, "defaults": {"max_speed": 20}, "robots": robots, **keys})


def burgers(**keys):
    """Three in a formation, with gains that suit their top speed. It needs the example `shared_integral`."""
    robots = {
        "r1": {"start": [0, 0], "heading": 2.5, "offset": [0.4, 0], "cost": "0.2*((x - 1.4)^2 + y^2)"},
        "r2": {"start": [-1, 1], "offset": [-0.4, 0.3], "cost": "0.2*(x^2 + (y - 1)^2)"},
        "r3": {"start": [-1, -1], "heading": 1, "offset": [-0.4, -0.3], "cost": "0.2*((x - 0.5)^2 + (y + 0.5)^2)"},
    }
    graph = [["r1", "r2", 0.15], ["r2", "r3", 0.15], ["r3", "r1", 0.15]]
    return {
        "protocol": "shared_integral",
        "graph": graph,
        "defaults": {"base": "turtlebot3_burger"},
        "robots": robots,
        **keys,
    }


class Clocked(Flow):
    """Drifts at a set velocity, and shows its time, an integral of 1, and the sum of its links' weights."""

    gains = {"velocity": [0.1]}

    def start(self, x):
        return {"s": 0}

    def rates(self, t, state, neighbours):
        return {"x": np.array(self.gains["velocity"]), "s": 1, "t": t, "heard": sum(n.weight for n in neighbours)}
