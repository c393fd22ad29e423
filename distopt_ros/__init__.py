"""Optimal multi-robot rendezvous."""
