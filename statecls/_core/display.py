"""Mixins that let a result describe and plot itself, in a terminal or a notebook.

The drawing code is in `statecls.report`, which the parts that define results may not import.
`_draw` is the one place that reaches it: by name, and on first use, so that matplotlib loads late.
"""

from collections.abc import Mapping, Sequence
from html import escape
from importlib import import_module
from numbers import Integral, Real
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
import pandas as pd

from statecls._core.picking import listed
from statecls._core.types import Interval

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

DRAWING_MODULE = "statecls.report.plotting"

_MAX_NAMES = 4  # Of a list of names, in a repr.
_MAX_ROWS = 10  # Of the table in an HTML repr.


class Described:
    """Gives a class a one-line repr and an HTML repr. A dataclass needs `repr=False`.

    Only what the class names is shown, so that no path, date or patient's note can slip in.
    `_shown` lists attributes, and `_table` is an attribute or a method that gives a DataFrame.
    A dotted name reaches into an attribute.
    """

    _shown: ClassVar[Sequence[str]] = ()
    _table: ClassVar[str | None] = None

    def __repr__(self) -> str:
        facts = ", ".join(f"{name}={text}" for name, text in self._facts().items())
        return f"<{type(self).__name__}: {facts}>"

    def _repr_html_(self) -> str:
        facts = " &emsp; ".join(
            f"{escape(name)}: <b>{escape(text)}</b>" for name, text in self._facts().items()
        )
        table = None if self._table is None else _look_up(self, self._table)
        # The classes keep MathJax from reading a pair of dollar signs as a formula.
        return (
            '<div class="tex2jax_ignore mathjax_ignore">'
            f"<p><code>{escape(type(self).__name__)}</code> &emsp; {facts}</p>"
            f"{'' if table is None or table.empty else _table_html(table)}</div>"
        )

    def _facts(self) -> dict[str, str]:
        """The text of each attribute in `_shown`, unless it is None."""
        values = {name.rpartition(".")[2]: _look_up(self, name) for name in self._shown}
        return {name: _short_text(value) for name, value in values.items() if value is not None}


class Plotted(Described):
    """For a result whose figure has several panels."""

    def plot(self) -> "Figure":
        """Draw this result.

        Returns
        -------
        matplotlib.figure.Figure
            A new figure, which shows itself in a notebook and can be saved with `savefig`.
        """
        return _draw(self)


class PlottedOnAxes(Described):
    """For a result whose figure fits into one axes."""

    def plot(self, *, ax: "Axes | None" = None) -> "Figure":
        """Draw this result.

        Parameters
        ----------
        ax
            The matplotlib axes to draw on. By default a new figure is made.

        Returns
        -------
        matplotlib.figure.Figure
            The figure, which shows itself in a notebook and can be saved with `savefig`.
        """
        return _draw(self, ax=ax)


class PlottedOverTime(Described):
    """For a result that runs along a recording."""

    def plot(self, span: Interval | None = None, *, ax: "Axes | None" = None) -> "Figure":
        """Draw this result over time.

        Parameters
        ----------
        span
            The start and end of the time to show, in seconds. By default all of it.
        ax
            The matplotlib axes to draw on. By default a new figure is made.

        Returns
        -------
        matplotlib.figure.Figure
            The figure, which shows itself in a notebook and can be saved with `savefig`.
        """
        return _draw(self, span=span, ax=ax)


class PlottedByChannel(Described):
    """For a result that runs along a recording, and has its channels."""

    def plot(
        self,
        span: Interval | None = None,
        *,
        channels: str | Sequence[str] | None = None,
        ax: "Axes | None" = None,
    ) -> "Figure":
        """Draw the channels over time, with their states.

        Parameters
        ----------
        span
            The start and end of the time to show, in seconds. By default all of it.
        channels
            The name of a channel to show, or several. By default a readable number are chosen: for
            a decoding, those that its seizures involve most.
        ax
            The matplotlib axes to draw on. By default a new figure is made.

        Returns
        -------
        matplotlib.figure.Figure
            The figure, which shows itself in a notebook and can be saved with `savefig`.
        """
        return _draw(self, span=span, channels=channels, ax=ax)


def _draw(result: object, **options: Any) -> "Figure":
    figure: Figure = import_module(DRAWING_MODULE).plot_result(result, **options)
    return figure


def _look_up(result: object, dotted_name: str) -> Any:
    """Follow the name's attributes, calling any method. It is None if one of them is."""
    value: Any = result
    for name in dotted_name.split("."):
        if value is not None:
            value = getattr(value, name)
            value = value() if callable(value) else value
    return value


def _short_text(value: Any) -> str:
    """A number to four figures, a few items of a list, or the size of a table or an array."""
    if isinstance(value, bool | np.bool_ | Integral):
        return str(value)
    if isinstance(value, Real):
        is_large = abs(float(value)) >= 1000  # Times keep their tenths of a second.
        return f"{value:.1f}".removesuffix(".0") if is_large else f"{value:.4g}"
    if isinstance(value, pd.DataFrame):
        return f"<{len(value)} row{'' if len(value) == 1 else 's'}>"
    if isinstance(value, np.ndarray):
        return f"<{' × '.join(map(str, value.shape))} values>"
    if isinstance(value, Mapping | list | tuple):
        if all(isinstance(item, str | Real) for item in value):
            return f"[{listed([_short_text(item) for item in value], _MAX_NAMES)}]"
        return str(len(value))
    return str(value)


def _table_html(table: pd.DataFrame) -> str:
    head = table.head(_MAX_ROWS)
    has_names = not pd.api.types.is_integer_dtype(head.index)
    html = head.to_html(index=has_names, border=0, na_rep="–", float_format=_short_text)
    if len(table) > _MAX_ROWS:
        html += f"<p>The first {_MAX_ROWS} of {len(table):,} rows.</p>"
    return str(html)
