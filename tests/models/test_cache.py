from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from sklearn.pipeline import make_pipeline

import statecls
from statecls import DataWarning, InputError, Recording
from statecls.errors import collect_warnings
from statecls.features import BandAmplitude, BaselineScaler
from statecls.io import write_cohort
from statecls.models import cache, default_pipeline
from statecls.models.cache import source_hash
from statecls.models.pipelines import FeatureTable

DATA = np.random.default_rng(0).normal(0, 30, (2, 128 * 40))


@pytest.fixture
def computed(monkeypatch):
    names, walk = [], BandAmplitude._walk
    monkeypatch.setattr(
        BandAmplitude, "_walk", lambda self, r, *a: names.append(r.name) or walk(self, r, *a)
    )
    return names


def features(recordings, step=None, window=2.0, folder="kept"):
    table = FeatureTable.of(statecls.windows(recordings, window))
    steps = [("step", BandAmplitude() if step is None else step)]
    return table.apply_steps(steps, fit=True, cache=cache.FeatureCache.at(folder)).features


def entries():
    return list(Path("kept").glob("*.npz"))


def test_the_same_samples_under_another_name_are_not_computed_again(computed):
    features(Recording(DATA, 128, name="a"))
    again = Recording(DATA.copy(), 128, name="b", events=[(0, 10, "ictal")])
    found = features(again, BandAmplitude(n_jobs=1))
    assert computed == ["a"]
    pd.testing.assert_frame_equal(found, features(again, folder=None), check_exact=True)


def test_whatever_changes_the_result_gets_an_entry_of_its_own(monkeypatch):
    plain, other = Recording(DATA, 128), Recording(DATA * [[1], [2]], 128)
    scaled = make_pipeline(BandAmplitude(), BaselineScaler({"a": (0, 10), "b": (20, 30)}))
    cases = [
        (plain,),
        (other,),
        (plain.pick("ch1"),),
        (plain.pick("ch1"), BandAmplitude(channel="ch2")),
        (other.pick("ch1"), BandAmplitude(channel="ch2")),
        (Recording([replace(signal, unit="") for signal in plain.signals]),),
        (Recording(DATA, 256),),
        (Recording(DATA, 128, segments=[(0, 20), (30, 50)]),),
        (plain, BandAmplitude(mains=50)),
        (plain, None, 4.0),
        *((Recording(DATA, 128, name=n), scaled.set_output(transform="pandas")) for n in "ab"),
    ]
    for count, case in enumerate(cases, start=1):
        pd.testing.assert_frame_equal(features(*case), features(*case, folder=None))
        assert len(entries()) == count
    monkeypatch.setattr(cache, "__version__", "99")
    features(plain)
    assert len(entries()) == len(cases) + 1


def test_warnings_are_replayed_under_the_present_name(computed):
    for name in "ab":
        with collect_warnings() as notes, pytest.warns(DataWarning, match=f"^{name}: left out"):
            features(Recording(DATA * [[1], [0]], 128, name=name))
        assert len(notes) == 1
    assert computed == ["a"]


@pytest.mark.parametrize(
    "damage", [lambda b: b"", lambda b: b[:-40], lambda b: b[:300] + bytes(8) + b[308:]]
)
def test_a_damaged_entry_is_computed_again_and_replaced(damage, computed):
    first = features(recording := Recording(DATA, 128))
    (entry,) = entries()
    entry.write_bytes(damage(entry.read_bytes()))
    for _ in range(2):
        pd.testing.assert_frame_equal(features(recording), first, check_exact=True)
    assert len(computed) == 2


def test_a_file_is_hashed_again_only_if_it_was_touched(small_cohort, monkeypatch):
    hashed, fingerprint = [], Recording.fingerprint
    monkeypatch.setattr(Recording, "fingerprint", lambda r: hashed.append(1) or fingerprint(r))
    monkeypatch.setattr(cache, "_MIN_FILE_AGE", -1)
    (file,) = (r.files[0] for r in statecls.read_cohort(write_cohort(small_cohort[:1], "ward")))
    first, _ = (features(statecls.read(file)) for _ in range(2))
    assert len(hashed) == 1
    file.write_bytes(file.read_bytes()[:-4000] + bytes(4000))
    assert not features(statecls.read(file)).equals(first)


def test_an_interrupted_study_resumes(small_cohort, computed, monkeypatch):
    walk = BandAmplitude._walk

    def interrupted(*args):
        if len(computed) == 2:
            raise KeyboardInterrupt
        return walk(*args)

    with monkeypatch.context() as patch:
        patch.setattr(BandAmplitude, "_walk", interrupted)
        with pytest.raises(KeyboardInterrupt):
            statecls.train(default_pipeline(), small_cohort, tracking=False, cache="kept")
    statecls.train(default_pipeline(), small_cohort, tracking=False, cache="kept")
    assert computed == [recording.name for recording in small_cohort]


def test_nothing_is_cached_by_default_or_for_a_users_own_transformer(small_cohort):
    class Own(BandAmplitude):
        pass

    statecls.train(default_pipeline(), small_cohort[0], tracking=False)
    features(Recording(DATA, 128), Own())
    assert not list(Path().iterdir())


def test_a_file_is_refused_as_the_cache_folder():
    Path("kept").write_text("notes")
    with pytest.raises(InputError, match="name a folder"):
        features(Recording(DATA, 128))


@pytest.mark.parametrize("place", ["top.py", "any/new/folder/step.py", "models/weights.json"])
def test_the_key_covers_code_wherever_it_lies(place):
    file = Path("package", place)
    file.parent.mkdir(parents=True)
    file.write_text("1")
    before = source_hash(Path("package"))
    assert source_hash(Path("package")) == before
    file.write_text("2")
    assert source_hash(Path("package")) != before
