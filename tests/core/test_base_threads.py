import numpy as np
import pytest
from surface_fit import core
from surface_fit.core import FitError
from threadpoolctl import threadpool_info, threadpool_limits


def blas_threads():
    return {
        library["num_threads"] for library in threadpool_info() if library["user_api"] == "blas"
    }


@pytest.mark.parametrize("name", ["fit_primitive", "fit_curve", "fit_freeform", "fit_implicit"])
def test_a_fit_has_one_thread_and_gives_the_others_back(name, monkeypatch):
    fit, seen, eigh = getattr(core, name), [], np.linalg.eigh

    def watched(matrix):
        seen[:] = seen or [blas_threads()]
        return eigh(matrix)

    x, y = np.mgrid[:1:12j, :1:12j].reshape(2, -1)
    with threadpool_limits(3, "blas"):
        monkeypatch.setattr(np.linalg, "eigh", watched)
        fit(np.column_stack([x, y, x * y / 4]))
        assert (seen, blas_threads()) == ([{1}], {3})
        with pytest.raises(FitError):
            fit(np.zeros((1, 3)))
        assert blas_threads() == {3}
