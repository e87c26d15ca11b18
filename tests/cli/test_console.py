import errno
import io
import sys

import numpy as np
import pytest

from statecls.cli import main


def test_a_name_that_stdout_cannot_encode_is_still_printed(monkeypatch):
    np.save("Łódź.npy", np.random.default_rng(0).normal(0, 30, 1000))
    monkeypatch.setattr(sys, "stdout", stream := io.TextIOWrapper(io.BytesIO(), "cp1252"))
    assert main(["info", "Łódź.npy", "--sfreq", "100", "--unit", "uV"]) == 0
    assert stream.buffer.getvalue().decode("cp1252").startswith(r"\u0141ód\u017a.npy")
    assert stream.errors == "strict"


@pytest.mark.parametrize("error", [MemoryError(), OSError(errno.ENOMEM, "Cannot allocate memory")])
def test_running_out_of_memory_ends_in_one_true_line(monkeypatch, capsys, error):
    def fail(*_, **__):
        raise error

    np.savetxt("night.csv", np.ones(100))
    monkeypatch.setattr("pandas.read_csv", fail)
    assert main(["info", "night.csv", "--sfreq", "100"]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert line.startswith("Error: The computer ran out of memory")
