# mine.py
import distopt_ros


class Subgradient(distopt_ros.Protocol):
    gains = {"step": 0.5}

    def first_message(self):
        return self.plan  # a numpy array, which starts at the robot's position

    def step(self, inbox):  # each neighbour's last message, by name
        mean = (self.plan + sum(inbox.values())) / (1 + len(inbox))
        self.plan = self.project(mean - self.gains["step"] / self.round * self.cost(mean).gradient)
        return self.plan


def signal(x, y):
    return 2 - 0.5 * (x - 1) ** 2 - 0.5 * (y - 2) ** 2


PROTOCOLS = {"subgradient": Subgradient}
FUNCTIONS = {"signal": signal}
