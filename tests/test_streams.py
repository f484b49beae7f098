"""The streams that are hashed together are NumPy's own."""

import pickle

import numpy as np
import pytest

from cprsim.core.streams import Streams, stream


@pytest.mark.parametrize("seed", [0, 7, 2**32, 2**200 + 5])
@pytest.mark.parametrize("purpose", [(), (1,)])
def test_streams_equal_numpys(seed, purpose):
    streams = Streams(seed, (50, 10, 1), range(9_997_450, 9_997_550), purpose)
    for index, halves in enumerate(streams.states.tolist()):
        theirs = stream(seed, 50, 10, 1, 9_997_450 + index, *purpose).bit_generator.state
        assert streams(index).bit_generator.state == theirs
        state, inc = (halves[j] << 64 | halves[j + 1] for j in (0, 2))
        assert {"state": state, "inc": inc} == theirs["state"]


def test_a_stream_spawns_and_travels_as_numpys_does():
    ours, theirs = Streams(3, (20, 1, 1), range(5, 9))(2), stream(3, 20, 1, 1, 7)
    for _ in range(2):
        assert ours.spawn(2)[1].random() == theirs.spawn(2)[1].random()
    assert ours.bit_generator.seed_seq.spawn_key == (20, 1, 1, 7)
    assert np.array_equal(pickle.loads(pickle.dumps(ours)).random(3), theirs.random(3))
