"""What a robot senses, and whether to believe it: the pose against the commands, and the laser against the pose."""
