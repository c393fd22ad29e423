import numpy as np

from distopt_ros.core.geometry import simplified


def test_corners_stay_and_a_circle_keeps_within_the_tolerance():
    there_and_back = np.array([[0, 0], [1, 0], [2, 0], [1, 0], [1, 1], [1, 2]], float)
    assert simplified(there_and_back, 0.01).tolist() == [[0, 0], [2, 0], [1, 0], [1, 2]]
    angles = np.linspace(0, 2 * np.pi, 721)
    kept = simplified(np.stack([np.cos(angles), np.sin(angles)], axis=1), 0.005)
    assert len(kept) < 70 and np.linalg.norm((kept[1:] + kept[:-1]) / 2, axis=1).min() > 0.995
