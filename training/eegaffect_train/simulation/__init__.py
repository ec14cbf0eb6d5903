"""Simulated people, written to disk in the layouts of real data sets."""
