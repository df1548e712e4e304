from pathlib import Path

import psutil
import pytest

import hses


def open_files():
    return {Path(file.path).name for file in psutil.Process().open_files()}


def test_the_sqlite_file_is_closed_and_the_study_stays_usable(micro, tiny, tmp_path):
    strategy = hses.BayesianSearch(trials=2, storage=f"sqlite:///{tmp_path / 'closed.db'}")
    study = hses.solve(micro, strategy).native
    assert "closed.db" not in open_files()
    study.set_user_attr("read", True)
    assert len(study.trials) == 2
    with pytest.raises(hses.InputError, match="another game"):
        hses.solve(tiny, strategy)
    assert "closed.db" not in open_files()


@pytest.mark.parametrize("url", ["sqlite://", "sqlite:///:memory:"])
def test_a_database_in_memory_keeps_its_trials(micro, url):
    assert len(hses.solve(micro, hses.BayesianSearch(trials=2, storage=url)).native.trials) == 2
