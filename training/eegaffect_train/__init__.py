"""Training and evaluation. Only `networks/` needs PyTorch."""
