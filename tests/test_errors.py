import pickle

import numpy as np
import pandas as pd
import pytest

from statecls import DataWarning, Recording, windows
from statecls._runtime.held_warnings import hold_warnings, reissue
from statecls.errors import collect_warnings, warn, without_folders
from statecls.features import PACFeatures
from statecls.models.cache import FeatureCache


def quote_a_name():
    warn("night has the word 'Jane'.", public="night has a word.")


def test_the_terminal_gets_the_message_and_a_report_the_public_wording():
    with collect_warnings() as notes, pytest.warns(DataWarning, match="Jane"):
        quote_a_name()
    assert notes == ["night has a word."]


def test_the_public_wording_comes_back_from_a_worker():
    with hold_warnings() as held:
        quote_a_name()
    with collect_warnings() as notes, pytest.warns(DataWarning, match="Jane"):
        reissue(pickle.loads(pickle.dumps(held)))
    assert notes == ["night has a word."]


def test_the_public_wording_comes_back_from_the_cache(tmp_path):
    X, calls = windows(Recording(np.arange(400.0), 100, name="night")), []

    def compute():
        calls.append(quote_a_name())
        return pd.DataFrame({"a": [1.0, 2.0]}, X.index)

    for _ in range(2):
        with collect_warnings() as notes, pytest.warns(DataWarning, match="Jane"):
            FeatureCache(tmp_path).features(PACFeatures(), X, compute)
        assert (notes, len(calls)) == (["night has a word."], 1)


@pytest.mark.parametrize("name", ["Jane", "Roe, Jane (b. 1951)", "Dr. Roe's v1.10 data"])
def test_collected_warnings_name_no_folder(tmp_path, name):
    file = tmp_path / name / "night 1.edf"
    file.parent.mkdir()
    file.touch()
    message = f"{file} and '{file.parent}/gone.csv' in {file.parent}: 3 uV/Hz ({file})."
    with collect_warnings() as notes, pytest.warns(DataWarning, match="night"):
        warn(message)
    assert notes == ["night 1.edf and 'gone.csv' in the folder: 3 uV/Hz (night 1.edf)."]


@pytest.mark.parametrize("folder", ["/no/Jane Roe/", "C:\\Jane Roe\\a\\", "\\\\ward\\Jane Roe\\"])
def test_folders_that_do_not_exist_here_are_dropped_too(folder):
    text = f"In {folder}a.edf, 3 uV/Hz is more than in {folder}b.edf."
    assert without_folders(text) == "In a.edf, 3 uV/Hz is more than in b.edf."


def test_other_slashes_stay():
    text = "See https://a.org/b/c, runs:/1/model, p1/night.edf, 1 / 2, n/a and 01/02/03."
    assert without_folders(text) == text
