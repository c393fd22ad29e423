"""The laws that move a robot's plan: `tree`, `paper`, `search` and users' own, behind one interface."""
