"""Frames of features, computed a tick at a time."""
