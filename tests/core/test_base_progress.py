"""Work that pauses, and its progress."""

import numpy as np
import pytest
from surface_fit.core.base.progress import PAUSE, by_chunks, run_to_end, subtask


def test_a_pause_leaves_the_progress_where_it_was():
    work = (done for done in (0.2, PAUSE, 0.6, PAUSE))
    assert list(subtask(work, 0.5, 0.5)) == pytest.approx([0.6, 0.6, 0.8, 0.8])


@pytest.mark.parametrize(("count", "pauses"), [(0, 1), (4, 1), (9, 3)])
def test_chunks_give_what_the_whole_does_with_a_pause_after_each(count, pauses):
    rows = np.arange(2.0 * count).reshape(-1, 2)
    assert np.array_equal(run_to_end(by_chunks(np.sqrt, rows, 4)), np.sqrt(rows))
    assert len(list(by_chunks(np.sqrt, rows, 4))) == pauses
