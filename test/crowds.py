"""Seeded teams of bodies in tight places."""

import math
import random

BASES = {"turtlebot3_burger": (0.1, 0.22), "turtlebot4": (0.175, 0.306), "holonomic": (0.15, 0.4)}


def _team(rng, starts, base, **keys):
    body = {"radius": 0.15, "max_speed": 0.4, "max_acceleration": 1} if base == "holonomic" else {"base": base}
    robots = {f"r{i}": {"start": start, "heading": rng.uniform(-3, 3)} for i, start in enumerate(starts)}
    return {"graph": "path", "defaults": body | {"cost": "x^2 + y^2", **keys}, "robots": robots}


def _ring(count, radius, turn=0.0):
    return [[radius * f(turn + math.tau * i / count) for f in (math.cos, math.sin)] for i in range(count)]


def moving_region(seed):
    """A disc, or a half-plane, that sweeps over the optimum at half the robots' speed."""
    rng = random.Random(seed)
    base, count, angle = rng.choice(list(BASES)), rng.randint(1, 5), rng.uniform(0, math.tau)
    (radius, speed), (u, v) = BASES[base], (math.cos(angle), math.sin(angle))
    u, v, pace = round(u, 4), round(v, 4), 0.499 * speed
    disc = f"norm(x - {pace * u:.5f}*t, y - {pace * v:.5f}*t) <= {12 * radius}"
    region = rng.choice([disc, f"{u}*x + {v}*y >= {pace:.4f}*t - {12 * radius}"])
    return _team(rng, _ring(count, 4 * radius, rng.uniform(0, 6)), base, constraints=region)


def locked_out(seed):
    """One robot comes last, to a region so small that those who came before fill it."""
    rng = random.Random(seed)
    base, count = rng.choice(list(BASES)), rng.randint(1, 6)
    radius = BASES[base][0]
    data = _team(rng, [*_ring(count, 5 * radius, rng.uniform(0, 6)), [3.5, rng.uniform(-1, 1)]], base)
    data["robots"][f"r{count}"]["constraints"] = f"norm(x, y) <= {rng.uniform(0.5, 2.5) * radius:.3f}"
    return data


def corridor(seed):
    rng = random.Random(seed)
    base, count = rng.choice(list(BASES)), rng.randint(3, 8)
    radius, width = BASES[base][0], rng.choice([0, 0.02, 0.05, 0.1])
    walls = [f"-{width} <= y <= {width}" if width else "y == 0", "x >= 0"]
    return _team(rng, [[0.2 + 6 * radius * i, 0] for i in range(count)], base, constraints=walls)


def out_of_range(seed):
    """A chain whose links are nearly at their range, and a far goal."""
    rng = random.Random(seed)
    base, count = rng.choice(list(BASES)), rng.randint(2, 5)
    data = _team(rng, [[2.0 * i, 0] for i in range(count)], base, cost=f"(x - {rng.uniform(-3, 9):.2f})^2 + (y - 4)^2")
    for robot in data["robots"].values():
        robot["max_speed"] = rng.choice([0.15, 0.22, 0.4])
    return data | {"graph": {"range": 2.1}}


TURTLEBOTS = ["turtlebot3_burger", "turtlebot3_waffle", "turtlebot4"]


def _mixed(rng, starts, cost, **keys):
    robots = {
        f"r{i}": {"start": start, "heading": rng.uniform(-3, 3), "base": rng.choice(TURTLEBOTS)}
        for i, start in enumerate(starts)
    }
    return {"graph": "ring", "defaults": {"cost": cost}, "robots": robots, **keys}


def from_one_side(seed, count=16):
    rng, starts = random.Random(seed), []
    while len(starts) < count:
        distance, angle = rng.uniform(3, 6), rng.uniform(0, 1.8)
        start = [distance * math.cos(angle), distance * math.sin(angle)]
        starts += [start] if all(math.dist(start, other) > 0.8 for other in starts) else []
    return _mixed(rng, starts, "x^2 + y^2", plant={"lag": 0.1, "noise": 0.005})


def moving_optimum(seed):
    """On late bases, half of them with lasers alone."""
    rng = random.Random(seed)
    plant = {"lag": 0.3} | ({"laser": True, "nearby": False} if seed % 2 == 0 else {})
    cost = f"(x - {rng.uniform(0.02, 0.08):.3f}*t)^2 + y^2"
    return _mixed(rng, _ring(rng.randint(2, 5), 2.0, rng.uniform(0, 6)), cost, plant=plant)
