"""The ROS 2 nodes, and the list of processes that make a fleet."""
