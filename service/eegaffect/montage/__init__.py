"""Electrode names and positions, headset presets, and interpolation between electrodes."""
