import os
import re
from importlib.metadata import version
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import settings
from packaging.version import Version

import statecls

settings.register_profile("quick", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("quick")

# .ci/run sets this where ../shared exists. A test that skips for lack of data then fails.
DATA_IS_REQUIRED = bool(os.environ.get("STATECLS_REQUIRE_DATA"))
# A reason for skipping that speaks of data, or names a file such as mouse.edf.
MISSING_DATA = re.compile(
    r"\b(shared|data|datasets?|recordings?|files?)\b|\w\.[a-z]\w{1,3}\b", re.I
)


@pytest.fixture(scope="session")
def shared_data():
    """The folder of real recordings, which is not part of the repository."""
    folder = Path(__file__).parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the real recordings (../shared/data) are absent")
    return folder


@pytest.fixture(autouse=True)
def _own_folder(tmp_path, monkeypatch):
    """No test writes into the checkout, or logs to the developer's own MLflow."""
    monkeypatch.chdir(tmp_path)
    for name in ("MLFLOW_TRACKING_URI", "STATECLS_TRACKING", "STATECLS_CACHE"):
        monkeypatch.delenv(name, raising=False)


@pytest.fixture(scope="session")
def table():
    """Makes a feature table of 2 s windows, with one recording per array of rows."""

    def make(*recordings):
        keys = [
            (f"p{i}", f"r{i}", 2.0 * row)
            for i, rows in enumerate(recordings)
            for row in range(len(rows))
        ]
        index = pd.MultiIndex.from_tuples(keys, names=["patient", "recording", "onset"])
        return pd.DataFrame(np.concatenate(recordings), index=index)

    return make


@pytest.fixture(scope="session")
def real_cohort(shared_data):
    return statecls.read_cohort(shared_data / "seizures" / "cohort.csv")


@pytest.fixture(scope="session")
def small_cohort():
    """Three simulated patients of ten minutes."""
    return statecls.simulate.seizure_cohort(3, duration=600)


def fail_if_data_is_missing(report, uses_real_data=False):
    """Turn a skip into a failure if the real recordings are required and may be its cause."""
    if DATA_IS_REQUIRED and report.skipped and not hasattr(report, "wasxfail"):
        _, _, reason = report.longrepr
        if uses_real_data or MISSING_DATA.search(reason):
            report.outcome = "failed"
            report.longrepr = f"{reason}. With STATECLS_REQUIRE_DATA set, this test must run."
    return report


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_runtest_makereport(item):
    return fail_if_data_is_missing((yield), "shared_data" in getattr(item, "fixturenames", ()))


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report():
    return fail_if_data_is_missing((yield))


def pytest_configure(config):
    config.addinivalue_line("markers", "needs(package, version): skip on an older version")


def pytest_collection_modifyitems(items):
    for item in items:
        for package, oldest in (marker.args for marker in item.iter_markers("needs")):
            if Version(version(package)) < Version(oldest):
                item.add_marker(pytest.mark.skip(reason=f"needs {package} {oldest} or later"))
        # Several real recordings are in ADC counts, and say so each time that they are read.
        if "shared_data" in item.fixturenames:
            item.add_marker(pytest.mark.filterwarnings("ignore:.*has an unknown unit"))
