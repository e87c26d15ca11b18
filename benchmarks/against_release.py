"""Release 0.1.0 and today's code side by side, on the same files and in the same run.

Run `python benchmarks/against_release.py [PART ...]` in a clone with its history; the parts are
those of `PARTS`. All of them take about 25 min, and 2 GB of temporary space.
"""

import io
import subprocess
import sys
import tarfile
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from measuring import Usage, run_in_turns, run_python
from synthetic import burst_day, calm_day, consecutive_hours, seizure_day, wide_hour

RELEASE = "09d2f00"
ROOT = Path(__file__).parents[1]
DTF = """
import numpy as np
from statecls.dsp import dtf
data = np.random.default_rng(0).normal(size=(64, 60 * 500))
for sink in range(1, 64):
    data[sink, 2:] += 0.5 * data[sink - 1, :-2]
mean = dtf(data, 500, [*np.arange(5, 16) / 10, *range(30, 71)]).mean
assert np.all((mean.mean(axis=0) * (1 - np.eye(64))).argmax(axis=0)[1:] == np.arange(63))
"""
READ_AND_FFT = """
import sys, statecls
from scipy import fft
recording = statecls.read(sys.argv[1])
for start in range(0, int(recording.duration), 60):
    fft.rfft(recording.get_data(start, start + 60))
"""


def write(make: Callable[..., Path], *arguments: object) -> Path:
    """Simulate in another process, because a command's peak memory starts from its parent's."""
    with ProcessPoolExecutor(1) as pool:
        return pool.submit(make, *arguments).result()


def with_out(arguments: Sequence[object], out: Path) -> list[object]:
    """The arguments of Python, with the folder `out` if they are a command of statecls."""
    return [*arguments, *(["--out", out] if arguments[0] == "-m" else [])]


def run_anew(arguments: Sequence[object], code: Path) -> Usage:
    with TemporaryDirectory() as out:
        return run_python(with_out(arguments, Path(out)), code)


def compare(name: str, release: Path, arguments: Sequence[object], rounds: int = 1) -> None:
    """The two versions take turns, and the round with the median ratio counts."""
    pairs = []
    for _ in range(rounds):
        with TemporaryDirectory() as out:
            sides = {"old": release, "new": ROOT}.items()
            pairs.append(run_in_turns([(with_out(arguments, Path(out, n)), c) for n, c in sides]))
    ratios = [old.seconds / new.seconds for old, new in pairs]
    middle = np.argsort(ratios)[rounds // 2]
    spread = f" ({min(ratios):.2f} to {max(ratios):.2f} in {rounds} rounds)" if rounds > 1 else ""
    old, new = pairs[middle]
    print(f"{name}: {ratios[middle]:.2f} times as fast{spread}; {new} against {old}", flush=True)


def command(name: str, path: Path) -> list[object]:
    return ["-m", "statecls", name, path]


def day(folder: Path, release: Path) -> None:
    for seizures, make in [(6, calm_day), (144, seizure_day)]:
        file = write(make, folder / "day.edf", 24 * 3600)
        name = f"classify, 24 h x 23 channels with {seizures} seizures"
        compare(name, release, command("classify", file), 5)


def short(folder: Path, release: Path) -> None:
    file = write(seizure_day, folder / "short.edf", 16 * 60)
    compare("classify, 16 min x 23 channels", release, command("classify", file), 9)


def bursts(folder: Path, release: Path) -> None:
    for kind, make in [("144 seizures", seizure_day), ("burst suppression", burst_day)]:
        file = write(make, folder / "day.edf", 24 * 3600)
        compare(f"bursts, 24 h x 23 channels with {kind}", release, command("bursts", file))


def dtf(folder: Path, release: Path) -> None:
    compare("DTF, 64 channels x 60 s", release, ["-c", DTF])


def wide(folder: Path, release: Path) -> None:
    file = write(wide_hour, folder / "wide.edf")
    floor = run_python(["-c", READ_AND_FFT, file], ROOT)
    usage = run_anew(command("classify", file), ROOT)
    ratio = usage.seconds / floor.seconds
    print(f"classify, 1 h x 128 channels at 2 kHz: {usage}; {ratio:.1f} times one read and one FFT")


def folders(folder: Path, release: Path) -> None:
    usages: list[Usage] = []
    for count in (24, 240):
        data = write(consecutive_hours, folder / f"{count}" / "patient", count).parent
        usages.append(run_anew(command("classify", data), ROOT))
    time, memory = np.divide(usages[1], usages[0])
    print(
        f"classify, 240 one-hour files of 4 channels: {time:.1f} times the time of 24, and "
        f"{memory:.2f} times the memory; {usages[1]} against {usages[0]}"
    )


PARTS = {part.__name__: part for part in (day, short, bursts, dtf, wide, folders)}


def main(names: Sequence[str]) -> None:
    if unknown := set(names) - set(PARTS):
        sys.exit(f"There is no part {min(unknown)!r}: choose from {', '.join(PARTS)}.")
    archive = subprocess.check_output(["git", "-C", ROOT, "archive", RELEASE, "statecls"])
    with TemporaryDirectory() as release, tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(release, filter="data")
        for code in (release, ROOT / "statecls"):  # So that neither side is timed compiling.
            subprocess.run([sys.executable, "-m", "compileall", "-q", code], check=True)
        for name in names or PARTS:
            with TemporaryDirectory() as folder:
                PARTS[name](Path(folder), Path(release))


if __name__ == "__main__":
    main(sys.argv[1:])
