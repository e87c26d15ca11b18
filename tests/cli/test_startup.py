import subprocess
import sys

from statecls.io.signals.edf_writing import write_edf
from statecls.simulate import seizure_recording


def run(code, *arguments):
    command = [sys.executable, "-c", code, *map(str, arguments)]
    return subprocess.check_output(command, text=True)


def test_what_was_left_out_of_scikit_learn_still_works():
    code = """
import builtins, gc, sys
from statecls.cli import startup
usual = builtins.__import__
startup.import_sklearn()
assert builtins.__import__ is usual and gc.isenabled()

import numpy as np
from sklearn.preprocessing import QuantileTransformer, SplineTransformer
X = np.arange(101.0)[:, None]
normal = QuantileTransformer(n_quantiles=101, output_distribution="normal").fit_transform(X)
np.testing.assert_allclose(normal[[50, 84], 0], [0, 0.9945], atol=1e-4)
np.testing.assert_allclose(SplineTransformer().fit_transform(X).sum(axis=1), 1)
assert np.testing is sys.modules["numpy.testing"]
"""
    run(code)


def test_classify_loads_no_unused_part_of_scipy_and_writes_the_same_tables(tmp_path):
    write_edf(seizure_recording(300, sfreq=200), tmp_path / "a.edf")
    code = "import sys; from statecls.cli import main; assert main() == 0; print(*sys.modules)"
    loaded = run(code, "classify", tmp_path / "a.edf", "--out", tmp_path / "quick").split()
    assert "matplotlib.figure" in loaded
    assert {"scipy.stats", "scipy.signal", "scipy.ndimage"} & set(loaded) == set()

    plain = f"import matplotlib.figure, sklearn.pipeline; {code}"
    run(plain, "classify", tmp_path / "a.edf", "--out", tmp_path / "plain")
    for name in ("windows.tsv", "seizures.tsv", "patients.tsv", "figures/overview.png"):
        assert (tmp_path / "quick" / name).read_bytes() == (tmp_path / "plain" / name).read_bytes()
