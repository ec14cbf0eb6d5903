import numpy as np
import pytest

from eegaffect.devices.counters import CYTON, DAISY, GANGLION, MUSE, CounterSpec, GapFiller


@pytest.mark.parametrize(
    ("spec", "counter", "lost"),
    [
        (CYTON, [253, 254, 255, 0, 1], 0),
        (CYTON, [252, 253, 254, 2, 3], 3),
        (CYTON, [127, 128, 129, 130, 0, 1], 0),
        (CYTON, [32000] * 5, 0),
        (CYTON, [5, 90, 17, 200, 33], 0),
        (DAISY, [250, 252, 254, 0, 2], 0),
        (DAISY, [248, 250, 252, 2, 4], 2),
        (GANGLION, [0, 1, 1, 2, 2], 0),
        (GANGLION, [199, 199, 200, 200, 101, 101], 0),
        (GANGLION, [98, 98, 99, 99, 0, 0], 0),
        (GANGLION, [197, 197, 198, 198, 101, 101], 4),
        (MUSE, [*np.repeat([65534, 65535, 0, 1], 12)], 0),
        (MUSE, [*np.repeat([65532, 65533, 65534, 29, 30], 12)], 360),
        (MUSE, [*np.repeat([700, 701, 702, 701, 702], 12)], 0),
        (MUSE, [*np.repeat([*range(700, 710), 0, 1], 12)], 0),
    ],
)
@pytest.mark.parametrize("pieces", [1, 4])
def test_each_boards_counter(spec, counter, lost, pieces):
    fill = GapFiller(spec)
    blocks = np.array_split(np.array(counter, float), pieces)
    filled = np.concatenate([fill(block, block[:, None]) for block in blocks])[:, 0]
    assert np.isnan(filled).sum() == lost
    assert list(filled[~np.isnan(filled)]) == counter


@pytest.mark.parametrize(
    ("spec", "counter", "lost"),
    [
        (DAISY, [82, 84, 86, 90, 88, 92, 94], 0),
        (DAISY, [248, 250, 252, 0, 254, 2], 0),
        (CYTON, [1, 2, 3, 4, 3, 5, 6], 0),
        (CYTON, [1, 2, 3, 6, 4, 5, 7], 0),
        (CYTON, [1, 2, 3, 4, 5, 8, 7, 9], 1),
        (GANGLION, [1, 1, 2, 2, 3, 3, 5, 5, 4, 4, 6, 6], 0),
        (MUSE, np.repeat([700, 701, 702, 703, 705, 704, 706], 12), 0),
        (MUSE, np.repeat([65532, 65533, 65534, 0, 65535, 1], 12), 0),
        (MUSE, np.repeat([700, 701, 702, 703, 704, 707, 706, 708], 12), 12),
        (CounterSpec(2**31, longest_jump=15_000), [101, 102, 103, 104, 106, 105, 107], 0),
    ],
)
def test_a_packet_out_of_order_is_not_lost(spec, counter, lost):
    counter = np.array(counter, float)
    assert len(GapFiller(spec)(counter, counter[:, None])) == len(counter) + lost


def test_a_packet_that_is_overtaken_between_blocks_costs_one_sample():
    fill = GapFiller(DAISY)
    blocks = np.array([[78, 80, 82, 84], [86, 88, 90, 94], [92, 96, 98, 100]], float)
    assert [len(fill(block, block[:, None])) for block in blocks] == [4, 5, 4]
