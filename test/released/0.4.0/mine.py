# mine.py
import distopt_ros


class Mine(distopt_ros.Flow):
    gains = {"beta": 1.0}
    units = {"v": "m/s"}

    def start(self, x):
        return {"v": 0 * x}

    def rates(self, t, state, neighbours):
        x = state["x"]
        pull = self.gains["beta"] * sum(n.weight * (x - n["x"]) for n in neighbours)
        return {"x": -self.cost(x).gradient - pull - state["v"], "v": pull}


PROTOCOLS = {"mine": Mine}
