"""Stateful causal stages. Each takes samples shaped (samples, channels) and never looks ahead."""
