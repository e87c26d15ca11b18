import os
import pickle
import signal
import threading
import warnings

import pandas as pd
import pytest
from joblib import cpu_count, effective_n_jobs, parallel_config

import statecls
from statecls._runtime import workers as _workers
from statecls._runtime.workers import parallel_map
from statecls.errors import DataWarning, InputError, collect_warnings, warn
from statecls.io import write_cohort
from statecls.models import default_pipeline


def test_results_and_warnings_come_back_from_other_processes_in_order():
    def job(number):
        warn(f"note {number}")
        warnings.warn("slow", RuntimeWarning, stacklevel=1)
        return number, os.getpid(), effective_n_jobs(-1)

    with collect_warnings() as notes, pytest.warns((DataWarning, RuntimeWarning)) as caught:
        numbers, pids, threads = zip(*parallel_map(job, [(0,), (1,), (2,)], "", 3, 2), strict=True)
    assert numbers == (0, 1, 2)
    assert os.getpid() not in pids
    assert set(threads) == {max(cpu_count() // 2, 1)}
    assert notes == ["note 0", "note 1", "note 2"]
    assert [w.category for w in caught].count(RuntimeWarning) == 1


@pytest.mark.parametrize("backend", ["loky", "multiprocessing"])
def test_the_processes_of_either_backend_leave_ctrl_c_to_the_parent(backend):
    def job():
        return os.getpid() != parent, signal.getsignal(signal.SIGINT)

    parent = os.getpid()
    with parallel_config(backend=backend):
        assert parallel_map(job, [(), ()], "", 2, 2) == [(True, signal.SIG_IGN)] * 2


def test_threads_keep_their_warnings_apart():
    both = threading.Barrier(2, timeout=20)

    def job(number):
        both.wait()
        warn(f"note {number}")
        both.wait()

    with parallel_config(backend="threading"):
        outcomes = list(_workers._outcomes(job, [(0,), (1,)], 2, 2))
    assert [list(map(str, held)) for _, held in outcomes] == [["note 0"], ["note 1"]]


def test_no_samples_are_sent_to_workers(small_cohort, monkeypatch):
    sizes, held = [], _workers._call_holding_warnings
    monkeypatch.setattr(
        _workers,
        "_call_holding_warnings",
        lambda *task: sizes.append(len(pickle.dumps(task))) or held(*task),
    )
    cohort = statecls.read_cohort(write_cohort(small_cohort, "ward"))
    with parallel_config(backend="threading"):
        statecls.evaluate(default_pipeline(), cohort, tracking=False, n_jobs=2)
    stored = min(recording.files[0].stat().st_size for recording in cohort)
    assert len(sizes) == 3 + 4
    assert max(sizes[:3]) < stored / 10
    assert max(sizes[3:]) < stored / 3


def test_training_in_processes_gives_the_serial_model(small_cohort):
    X = statecls.windows(small_cohort[0])
    one, two = (
        statecls.train(default_pipeline(), small_cohort[::-1], tracking=False, n_jobs=n)
        for n in (1, 2)
    )
    pd.testing.assert_frame_equal(*(pd.DataFrame(m.predict_proba(X)) for m in (one, two)))


@pytest.mark.parametrize("n_jobs", [0, 1.5, "2"])
def test_an_invalid_n_jobs_is_refused(n_jobs, small_cohort):
    with pytest.raises(InputError, match="is no count"):
        statecls.train(default_pipeline(), small_cohort, tracking=False, n_jobs=n_jobs)
