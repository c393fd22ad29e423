"""The least that an agent node could be: the interface's topics and a 20 Hz timer on rclpy's default executor.

It stands beside robot r1 of the timing problem, and hears what that one hears.
"""

import rclpy
from geometry_msgs.msg import PointStamped, Twist
from nav_msgs.msg import Odometry
from rclpy.qos import qos_profile_sensor_data
from std_msgs.msg import Float64MultiArray


def main() -> None:
    rclpy.init()
    node = rclpy.create_node("bare", namespace="bare")
    heard = [(Odometry, "/r1/odom")]
    heard += [(kind, f"/{name}/{topic}") for name in ("r2", "r4") for kind, topic in _SHARED]
    for kind, topic in heard:
        node.create_subscription(kind, topic, lambda message: None, qos_profile_sensor_data)
    outputs = [(node.create_publisher(kind, topic, 1), kind()) for kind, topic in (*_SHARED, (Twist, "cmd_vel"))]
    outputs[0][1].data = [0.0] * 63
    node.create_timer(0.05, lambda: [publisher.publish(message) for publisher, message in outputs])
    rclpy.spin(node)


_SHARED = ((Float64MultiArray, "nu"), (PointStamped, "position"))

if __name__ == "__main__":
    main()
