"""Requests for meetings: records that spread along the graph, and tunnels between the robots that they call."""
