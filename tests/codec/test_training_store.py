from pathlib import Path

import pytest
from numpy.testing import assert_array_equal

from quatcompress.codec.models import trained
from training import store


@pytest.mark.parametrize("tune", store.TUNES)
def test_training_changes_a_candidate_and_never_a_released_model(tune, tmp_path, monkeypatch):
    def released():
        return {path: path.read_bytes() for path in Path(trained.__file__).parent.glob("*.npz")}

    before, order = released(), store.candidate(tune).order
    monkeypatch.setattr(store, "CHECKPOINTS", tmp_path)
    monkeypatch.setattr(trained, "FILES", dict(trained.FILES))
    try:
        store.store_candidate(tune, {"order": order[::-1]})
        assert_array_equal(store.candidate(tune).order, order[::-1])
    finally:
        trained.model.cache_clear()
    assert released() == before
