"""Membership and messages: who is connected, and what robots tell each other. Nothing here knows a law."""
