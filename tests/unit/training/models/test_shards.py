"""Shards against plain PyTorch, and on any number of threads."""

from concurrent.futures import ThreadPoolExecutor

import pytest
import torch
from torch import nn

from eegaffect_train.models.networks import shards
from eegaffect_train.models.networks.shards import ShardDropout, encode_in_shards


def encoder_and_frames(dropout):
    torch.manual_seed(0)
    layers = nn.Conv2d(2, 3, 3), ShardDropout(dropout), nn.Flatten(), nn.Linear(36, 5), nn.Tanh()
    return nn.Sequential(*layers).to(memory_format=torch.channels_last), torch.randn(300, 2, 5, 6)


def with_gradients(encodings, encoder):
    loss = (encodings * torch.linspace(-1, 2, len(encodings))[:, None]).mean()
    return encodings, *torch.autograd.grad(loss, list(encoder.parameters()))


def in_shards(encoder, frames):
    return encode_in_shards(encoder, frames, list(encoder.parameters()))


def test_values_and_gradients_equal_those_of_the_whole_batch():
    encoder, frames = encoder_and_frames(dropout=0)
    torch.testing.assert_close(
        with_gradients(in_shards(encoder, frames), encoder),
        with_gradients(encoder(frames), encoder),
    )


def test_scoring_drops_nothing():
    encoder, frames = encoder_and_frames(dropout=0.5)
    in_shards(encoder, frames)
    with torch.no_grad():
        torch.testing.assert_close(in_shards(encoder.eval(), frames), encoder(frames))


def test_the_number_of_threads_changes_no_bit(monkeypatch):
    results = []
    for count in (1, 2, 5):
        with ThreadPoolExecutor(count, initializer=torch.set_num_threads, initargs=[1]) as pool:
            monkeypatch.setattr(shards, "_threads", pool)
            encoder, frames = encoder_and_frames(dropout=0.3)
            results.append(with_gradients(in_shards(encoder, frames), encoder))
    for other in results[1:]:
        torch.testing.assert_close(other, results[0], rtol=0, atol=0)


@pytest.mark.parametrize("rate", [0.15, 0.3])
def test_dropout_has_its_rate_and_a_new_mask_for_every_frame_and_step(rate):
    torch.manual_seed(0)
    dropout, ones = ShardDropout(rate), torch.ones(256, 500)
    masks = torch.cat([in_shards(dropout, ones) for _ in range(2)])
    assert masks.unique().tolist() == pytest.approx([0, 1 / (1 - rate)])
    assert (masks == 0).float().mean() == pytest.approx(rate, abs=0.004)
    assert len(masks.unique(dim=0)) == len(masks)
