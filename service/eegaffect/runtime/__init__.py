"""Threads and queues: ring buffers, workers, supervision of sources, and the hub of events."""
