"""What rviz2 shows, and its configuration."""
