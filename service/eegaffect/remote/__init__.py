"""Across computers: pushing a headset to a server, and joining servers on a bus."""
