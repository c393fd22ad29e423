import random

import numpy as np
import pytest

from distopt_ros.scenario import graph


def test_the_diameter_is_that_of_a_search_from_every_robot():
    rng = random.Random(0)
    for count in [*range(2, 30)] * 5:
        names = [f"r{i}" for i in range(count)]
        links = [tuple(rng.sample(names, 2)) for _ in range(rng.randint(0, 2 * count))]
        for edges in (links, graph.shape_edges(rng.choice(list(graph.SHAPES)), names)):
            neighbours = graph.neighbours_of(names, edges)
            assert graph.diameter(neighbours) == max(max(graph.hops_from(n, neighbours).values()) for n in names)


@pytest.mark.parametrize("shape", ["ring", "path", "star"])
def test_lambda2_of_a_large_team(shape):
    names = [f"r{i}" for i in range(700)]
    neighbours = graph.neighbours_of(names, graph.shape_edges(shape, names))
    assert graph.connectivity(neighbours) == pytest.approx(np.linalg.eigvalsh(graph.laplacian(neighbours))[1], rel=1e-5)
