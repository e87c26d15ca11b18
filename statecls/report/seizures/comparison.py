"""The page that compares the pairings of a study."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from statecls.report.common.page import Column, KeyFigure, Page, Picture, Section, Table
from statecls.report.common.style import ACCENT, INK, MUTED, RULE, label, new_figure, styled
from statecls.report.common.wording import MISSING, count, listed, number

_ROW_HEIGHT = 0.42  # Inches.


def comparison_page(
    board: pd.DataFrame,
    kappas: pd.DataFrame,
    *,
    study: str,
    cohort: str,
    n_folds: int,
    simulated: bool,
    notes: Sequence[str] = (),
) -> Page:
    """The ranking, and each pairing's differences from the reference, patient by patient.

    `board` is the leaderboard, indexed by the pairings' names. `kappas` has a row for each
    patient and a column for each of those names.
    """
    (reference,) = board.index[board["reference"]]
    best = board.iloc[0]
    paired = Picture(
        comparison_figure(board, kappas),
        "Kappa, and its change from the reference",
        "Each dot is one held-out patient. On the right, the diamond is the mean change, and the "
        "line its 95 % interval.",
        "For each pairing, every patient's kappa and its difference from the reference.",
    )
    return Page(
        f"Study: {study}",
        [
            Section("Ranking", [_verdict(board, reference), _ranking_table(board)]),
            Section("Paired differences", [paired, _patient_table(kappas[board.index])]),
        ],
        facts={
            "Cohort": f"{cohort}, {count(len(kappas), 'patient')}",
            "Validation": f"{count(n_folds, 'fold')} of patients, the same for every pairing",
            "Reference": reference,
        },
        key_figures=[
            KeyFigure("Highest kappa", number(best["mean_kappa"], 2), str(best.name)),
            KeyFigure(
                "Kappa of the reference", number(board["mean_kappa"][reference], 2), reference
            ),
        ],
        notices=notes,
        simulated=simulated,
    )


def comparison_figure(board: pd.DataFrame, kappas: pd.DataFrame) -> Figure:
    """A row per pairing: the patients' kappas on the left, and their changes on the right."""
    (reference,) = board.index[board["reference"]]
    figure = new_figure(0.8 + _ROW_HEIGHT * len(board))
    levels, changes = figure.subplots(1, 2, sharey=True)
    # Each patient keeps one height within the rows, so that equal values do not hide each other.
    offsets = np.linspace(-0.25, 0.25, len(kappas) + 2)[1:-1]
    dots = {"s": 14, "color": ACCENT, "alpha": 0.6, "linewidths": 0}
    changes.axvline(0, color=RULE, linewidth=1, zorder=0)
    for row, (name, scores) in enumerate(board.iterrows()):
        levels.scatter(kappas[name], row + offsets, **dots)
        if name == reference:
            box = {"facecolor": "white", "edgecolor": "none", "pad": 1}
            changes.text(0, row, "reference", color=MUTED, ha="center", va="center", bbox=box)
            continue
        changes.scatter(kappas[name] - kappas[reference], row + offsets, **dots)
        limits = [scores["kappa_difference_low"], scores["kappa_difference_high"]]
        changes.plot(limits, [row, row], color=INK, linewidth=1.2)
        changes.plot(scores["kappa_difference"], row, "D", color=INK, markersize=5)
    levels.set_yticks(range(len(board)), [label(name, 36) for name in board.index])
    levels.set(xlabel="Cohen's kappa", ylim=(len(board) - 0.5, -0.5))
    reach = max(*np.abs(changes.get_xlim()), 0.05)
    changes.set(xlabel="Change in kappa (above 0 is better)", xlim=(-reach, reach))
    return styled(figure)


def _verdict(board: pd.DataFrame, reference: str) -> str:
    """Which pairings differ from the reference, by whether their interval excludes zero."""
    others = board.drop(index=reference)
    if others.empty:
        return "The study has one pairing, so there is nothing to compare it with."
    better, worse = others["kappa_difference_low"] > 0, others["kappa_difference_high"] < 0
    groups = {
        "Better than": better,
        "Worse than": worse,
        "Not clearly different from": ~(better | worse),
    }
    sentences = [
        f"{relation} the reference: {listed(others.index[members])}."
        for relation, members in groups.items()
        if members.any()
    ]
    caveat = " They are not corrected for the number of pairings." if len(others) > 1 else ""
    return f"{' '.join(sentences)} This is judged by the 95 % intervals.{caveat}"


def _ranking_table(board: pd.DataFrame) -> Table:
    shown = board.assign(
        pairing=board.index,
        change=[_change(row) for _, row in board.iterrows()],
        found=board["seizures_found"].map(number) + " of " + board["seizures"].map(number),
    )
    columns = [
        Column("pairing", "Features + model"),
        Column("mean_kappa", "Kappa", digits=2),
        Column("min_kappa", "Worst", digits=2),
        Column("change", "Change", "95 % interval"),
    ]
    if board["seizures"].notna().any():  # Labels of bursts have no seizures.
        columns += [
            Column("found", "Seizures found"),
            Column("false_alarms_per_day", "False alarms", "per day", digits=1),
        ]
    caption = (
        "Kappa is the mean over held-out recordings, and Worst the lowest of them. Change is the "
        "mean difference from the reference, paired by patient."
    )
    return Table(shown, columns, "The pairings, best first", caption)


def _change(row: pd.Series) -> str:
    if row["reference"]:
        return "reference"
    mean, low, high = (
        number(row[f"kappa_difference{part}"], 2, signed=True) for part in ("", "_low", "_high")
    )
    return mean if low == MISSING else f"{mean} ({low} to {high})"


def _patient_table(kappas: pd.DataFrame) -> Table:
    columns = [Column("patient", "Patient"), *(Column(name, name, digits=2) for name in kappas)]
    caption = "The mean over each patient's held-out recordings."
    return Table(kappas.reset_index(names="patient"), columns, "Kappa by patient", caption)
