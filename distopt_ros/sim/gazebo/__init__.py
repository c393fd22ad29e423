"""Gazebo as the plant. Only `server.py`, which is a process of its own, imports Gazebo."""
