import struct

import numpy as np
import pytest
from numpy.testing import assert_allclose

from statecls import DataWarning, InputError, read

COUNTS = np.random.default_rng(0).integers(-300, 300, 1200)
MICROVOLTS_PER_COUNT = 3200 / 2**15


def header(version, size):
    content = bytearray(size)
    content[:16] = content[0x81:0x91] = content[0x401:0x411] = version
    content[0x91:0x96] = struct.pack("<BI", 1, 0x400)
    return content


@pytest.fixture
def write(tmp_path):
    """Write one channel of 6 s at 200 Hz, in a block for each start, with notes at stored times."""

    def write(starts=("220000",), notes=(), version=b"EEG-1100C V01.00", extension=0, extra=0):
        content = header(version, 0x17FE)
        content[0x3EE:0x3F2], content[0x411] = struct.pack("<I", extension), len(starts)
        for i, (start, counts) in enumerate(
            zip(starts, np.split(COUNTS, len(starts)), strict=True)
        ):
            struct.pack_into("<I", content, 0x412 + 20 * i, len(content))
            clock = bytes.fromhex(f"200101{start}")
            content += struct.pack("<B19x6sHI6xB10x", 1, clock, 200, len(counts) // 20, 1)
            content += np.column_stack([counts + 0x8000, 0 * counts]).astype("<u2").tobytes()
        log = header(version, 0x414)
        log[0x412] = len(notes)
        for second, text in notes:
            log += struct.pack("20s25s", text, b"%06d(200101220000)" % second)
        (tmp_path / "a.LOG").write_bytes(log)
        (tmp_path / "a.21E").write_text("[ELECTRODE]\n0000=Fp1\n")
        (tmp_path / "a.EEG").write_bytes(content + bytes(extra))
        return tmp_path / "a.EEG"

    return write


def test_the_extended_format_is_refused_by_name(write):
    with pytest.raises(InputError, match="EEG-1200A"):
        read(write(version=b"EEG-1200A V01.00", extension=0x3000))


def test_a_file_that_holds_far_more_than_is_read_is_reported(write):
    with pytest.warns(DataWarning, match=r"accounts for only .*\(6 s\)"):
        read(write(extra=100_000))


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("Crise début", "cp1252"),
        ("générale, éléments", "cp1252"),
        ("Crise début", "utf-8"),
        ("発作開始", "cp932"),
    ],
)
@pytest.mark.needs("mne", "1.13")
def test_notes_are_read_in_their_code_page(write, text, encoding):
    assert read(write(notes=[(2, text.encode(encoding))])).annotations == ((2, 0, text),)


def test_the_time_between_blocks_is_a_gap_and_any_slice_is_right(write):
    with pytest.warns(DataWarning, match="paused for 116 s"):
        recording = read(write(["220000", "220100", "220200"], [(3, b"sz")]))
    assert recording.segments == ((0, 2), (60, 62), (120, 122))
    assert (61, 0, "sz") in recording.annotations
    expected = MICROVOLTS_PER_COUNT * COUNTS[130:1010]
    assert_allclose(recording.signals[0].read(130, 1010), expected, atol=1e-3)
