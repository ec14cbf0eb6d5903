"""Run an encoder on several cores, with the same result however many cores there are.

PyTorch's own threads divide each sum by their number, so its rounding depends on the computer.
Here a batch of frames is cut into shards by its size alone. One thread computes each, with random
numbers of its own, and the shards' gradients are added in order.
"""

import math
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextvars import ContextVar
from typing import Any

import joblib
import numpy as np
import torch
from torch import Tensor, nn

Encoder = Callable[[Tensor], Tensor]

_SHARDS, _MOST_FRAMES = 4, 64
"""Shards come in fours, so that two or four cores finish together."""
_LEVELS = 2**16

# PyTorch's count follows OMP_NUM_THREADS, by which --jobs shares out the cores. joblib's follows
# a container's quota. Each thread keeps memory of its own, so their number has a limit.
_threads = ThreadPoolExecutor(
    min(torch.get_num_threads(), joblib.cpu_count(), _SHARDS), "shard", torch.set_num_threads, (1,)
)
_shard_random: ContextVar[np.random.PCG64] = ContextVar("shard_random")


class ShardDropout(nn.Dropout):
    """Dropout that, within a shard, draws the shard's own random numbers, at 16 bits a value."""

    def forward(self, input: Tensor) -> Tensor:
        random = _shard_random.get(None)
        if random is None or not self.training:
            return super().forward(input)
        count = input.numel()
        draws = random.random_raw(count // 4 + 1).view(np.uint16)[:count]
        mask = (draws >= int(self.p * _LEVELS)) * np.float32(1 / (1 - self.p))
        return input * torch.from_numpy(mask).as_strided(input.shape, input.stride())


def _split(batch: Tensor) -> Sequence[Tensor]:
    count = _SHARDS * math.ceil(len(batch) / (_SHARDS * _MOST_FRAMES))
    return batch.tensor_split(min(count, len(batch)))


class _Sharded(torch.autograd.Function):
    """Each shard has a graph of its own, so the backward pass is shared out as well."""

    @staticmethod
    def forward(context: Any, encode: Encoder, frames: Tensor, *parameters: Tensor) -> Tensor:
        @torch.enable_grad()
        def encode_shard(shard: Tensor, seed: int) -> Tensor:
            _shard_random.set(np.random.PCG64(seed))
            return encode(shard)

        shards = _split(frames)
        seeds = torch.randint(2**62, [len(shards)]).tolist()
        context.parameters = parameters
        context.encodings = list(_threads.map(encode_shard, shards, seeds))
        return torch.cat(context.encodings)

    @staticmethod
    def backward(context: Any, *gradients: Tensor) -> tuple[Tensor | None, ...]:
        def differentiate(encodings: Tensor, gradient: Tensor) -> Sequence[Tensor]:
            return torch.autograd.grad(encodings, context.parameters, gradient)

        by_shard = _threads.map(differentiate, context.encodings, _split(gradients[0]))
        return None, None, *(sum(rest, first) for first, *rest in zip(*by_shard, strict=True))


def encode_in_shards(encode: Encoder, frames: Tensor, parameters: Sequence[Tensor]) -> Tensor:
    """`encode(frames)`, with gradients for the `parameters` that it uses.

    It must treat each frame by itself, which batch normalisation does not, and its only source of
    random numbers must be `ShardDropout`.
    """
    if torch.is_grad_enabled():
        return _Sharded.apply(encode, frames, *parameters)  # type: ignore[no-untyped-call]
    return torch.cat(list(_threads.map(torch.no_grad()(encode), _split(frames))))
