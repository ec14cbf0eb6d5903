"""Leave a server running while sources, clients and its broker come and go."""

from benchmarks.soak.running import run, soak

__all__ = ["run", "soak"]
