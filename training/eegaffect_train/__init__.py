"""Training and evaluation. `commands` has the function behind each command.

Only `models/networks` and `wrapping/pytorch.py` need PyTorch.
"""
