"""Seeded random scenarios, as the dictionaries that a scenario file holds."""

import math
import random

from distopt_ros import build

COSTS = ("quadratic", "distance", "linear", "mixed")
GRAPHS = ("path", "ring", "star", "complete", "mesh")


def random_scenario(seed, *, size=None, dimension=None, costs=None, graph=None, max_speed=2.0):
    """A convex problem with one answer, in any unit of cost. Robots may start outside their regions."""
    rng = random.Random(seed)
    size = size or rng.randint(2, 8)
    dimension = dimension or rng.choice((1, 2, 2, 3))
    costs, graph = costs or rng.choice(COSTS), graph or rng.choice(GRAPHS)
    unit = 10 ** rng.uniform(-6, 6)
    common = _point(rng, dimension, 3)
    names = [f"r{i + 1}" for i in range(size)]
    shared = [_constraint(rng, common)] if rng.random() < 0.3 else []
    robots = {}
    for name in names:
        start = _point(rng, dimension, 6)
        robots[name] = {
            "start": start,
            "cost": f"{unit * 10 ** rng.uniform(-1, 1):.4g}*({_cost(rng, costs, start)})",
            "constraints": [_constraint(rng, common) for _ in range(rng.randint(0, 2))] + shared,
        }
    if costs == "linear":
        robots[rng.choice(names)]["constraints"].append(f"norm({', '.join(_differences(common))}) <= 8")
    if graph == "mesh":
        graph = [[names[i], names[rng.randrange(i)]] for i in range(1, size)]
        graph += [rng.sample(names, 2) for _ in range(size // 2)]
    return {"graph": graph, "defaults": {"max_speed": max_speed}, "robots": robots}


def _point(rng, dimension, reach):
    return [round(rng.uniform(-reach, reach), 3) for _ in range(dimension)]


def _differences(point):
    return [f"({axis} - {value})" for axis, value in zip("xyz", point)]


def _linear(weights):
    return " + ".join(f"{weight}*{axis}" for weight, axis in zip(weights, "xyz"))


def _cost(rng, kind, start):
    near = _differences(_point(rng, len(start), 6))
    squares, slope = " + ".join(f"{d}^2" for d in near), _linear(_point(rng, len(start), 1))
    forms = {
        "quadratic": f"0.3*({squares}) + ({slope} + 1)^2",
        "distance": f"norm({', '.join(_differences(start))})",
        "linear": slope,
        "quartic": " + ".join(f"0.05*{d}^4" for d in near),
        "softplus": f"log(1 + exp({slope})) + 0.1*({squares})",
        "root": f"sqrt({squares})",
        "taxicab": " + ".join(f"abs{d}" for d in near),
    }
    return forms[rng.choice([k for k in forms if k != "linear"]) if kind == "mixed" else kind]


def _constraint(rng, inside):
    """A constraint that holds at `inside`, with some room."""
    room, centre = rng.uniform(0.05, 2), _point(rng, len(inside), 5)
    parts, distance = _differences(centre), math.dist(centre, inside)
    normal = [value or 0.1 for value in _point(rng, len(inside), 1)]
    level = sum(n * p for n, p in zip(normal, inside)) + room * math.hypot(*normal)
    taxicab = sum(abs(c - p) for c, p in zip(centre, inside))
    return rng.choice(
        [
            f"{_linear(normal)} <= {level:.4f}",
            f"1000*({_linear(normal)}) <= {1000 * level:.1f}",
            f"norm({', '.join(parts)}) <= {distance + room:.3f}",
            f"{' + '.join(f'{d}^2' for d in parts)} <= {(distance + room) ** 2:.3f}",
            f"{' + '.join(f'abs{d}' for d in parts)} <= {taxicab + room:.3f}",
            f"exp({_linear(normal)}) <= {math.exp(level):.5g}",
        ]
    )


def random_faults(scenario, seed):
    """Add kills, restarts and cuts, each of which is made good after a moment or after seconds, and a quorum."""
    rng, events = random.Random(seed), []
    neighbours = build(scenario).neighbours
    for _ in range(rng.randint(1, 8)):
        name, at, pause = rng.choice(list(neighbours)), rng.uniform(0, 10), rng.choice((0, 0.1, 0.9, 1.1, 2.5, 6))
        if rng.random() < 0.5:
            events += [{"at": at, "stop": name}, {"at": at + pause, "start": name}]
        else:
            link = [name, rng.choice(neighbours[name])]
            events += [{"at": at, "cut": link}, {"at": at + pause, "mend": link}]
    return scenario | {"events": events, "quorum": rng.choice((len(neighbours), rng.randint(1, len(neighbours))))}
