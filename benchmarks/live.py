"""How far live decoding agrees with offline decoding, and what it costs.

Run `python benchmarks/live.py [SEIZURE_COHORT [BURST_COHORT]]`.
"""

import sys
import time
import warnings

import numpy as np
import pandas as pd

import statecls
from statecls.analysis import segment_bursts, suppression_probability
from statecls.live import LiveBSP, LiveClassifier
from statecls.stats import cohen_kappa


def streamed(live: LiveClassifier | LiveBSP, recording: statecls.Recording) -> pd.DataFrame:
    began = time.process_time()
    table = pd.concat([live.feed(recording.get_data()), live.finish()], ignore_index=True)
    speed = recording.duration / (time.process_time() - began)
    print(f"{recording.name:14} {speed:3.0f} times real time, delay {live.delay:g} s;", end=" ")
    return table


def states(recording: statecls.Recording) -> None:
    table = streamed(LiveClassifier(recording.sfreq), recording)
    times = table["onset"] + 1
    live = statecls.StateSequence.from_windows(table["onset"], table["state"]).merge_onset()
    online, truth = live.at(times), recording.events.at(times)
    offline = statecls.classify(recording).states.merge_onset().at(times)
    scored = truth != "unscored"
    print(
        f"same as offline {np.mean(online == offline):.1%} (kappa "
        f"{cohen_kappa(offline, online):.2f}); kappa against labels "
        f"{cohen_kappa(truth[scored], online[scored]):.2f}"
    )


def depth(recording: statecls.Recording) -> None:
    table = streamed(LiveBSP(recording.sfreq), recording)
    offline = suppression_probability(segment_bursts(recording).states, trial=2, variance=0.005)
    difference = abs(table["bsp"] - offline.causal.probability[: len(table)])
    print(f"BSP differs from the offline filter's by {difference.mean():.3f} on average")


def load(n_channels: int = 64, sfreq: int = 1000) -> None:
    """The share of one core that a hop takes, once the history is full."""
    rng, live = np.random.default_rng(0), LiveClassifier(sfreq, hop=300)
    for _ in range(13):
        live.feed(rng.normal(0, 30, (n_channels, 300 * sfreq)))
    live._hop = 1  # The default. Long hops only served to fill the history quickly.
    seconds = []
    for chunk in rng.normal(0, 30, (21, n_channels, 2 * sfreq)):
        began = time.process_time()
        live.feed(chunk)
        seconds.append(time.process_time() - began)
    print(f"{n_channels} channels at {sfreq} Hz: {np.median(seconds[1:]) / 2:.3f} of one core")


if __name__ == "__main__":
    load()
    warnings.simplefilter("ignore", statecls.DataWarning)
    for compare, cohort in zip((states, depth), sys.argv[1:], strict=False):
        for each in statecls.read_cohort(cohort):
            compare(each)
