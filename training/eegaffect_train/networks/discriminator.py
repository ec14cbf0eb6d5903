"""A domain discriminator behind gradient reversal (Ganin et al. 2016)."""

from torch import Tensor, nn

_HIDDEN = 64


def reverse_gradient(features: Tensor, strength: float) -> Tensor:
    """The same values, through which the gradient flows back multiplied by `-strength`."""
    fixed = features.detach()
    return fixed - strength * (features - fixed)


class Discriminator(nn.Module):
    """Learns to tell domains apart, and so pushes the network to make them alike."""

    def __init__(self, width: int, domains: int, strength: float) -> None:
        super().__init__()
        self.strength = strength
        self.layers = nn.Sequential(
            nn.Linear(width, _HIDDEN), nn.ReLU(), nn.Linear(_HIDDEN, domains)
        )

    def forward(self, features: Tensor) -> Tensor:
        return self.layers(reverse_gradient(features, self.strength))
