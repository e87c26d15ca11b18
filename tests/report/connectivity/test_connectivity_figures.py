import numpy as np
import pandas as pd

from statecls.analysis import Network, VectorCoupling
from statecls.report import plot_network, plot_vector_coupling


def test_the_strongest_arrow_points_from_source_to_sink():
    dtf = np.array([[[0.5, 0.4], [0.1, 0.5]]])  # From the first channel to the second.
    freqs, closeness = np.array([1.0]), np.array([[[0.4, 0.1]]])
    result = Network(("right", "left"), (0, 10), freqs, freqs, dtf, dtf, closeness)
    axes = plot_network(result).axes[0]
    source, sink = axes.collections[0].get_offsets()
    assert source[0] > sink[0]
    arrow = axes.patches[-1].get_path().vertices
    assert arrow[0, 0] > arrow[-2, 0]


def test_the_significant_share_and_its_chance_level_are_in_per_cent():
    bands = {"phase_band": ["theta"], "amp_band": ["low_gamma"]}
    epochs = pd.DataFrame({**bands, "vector_length": 2.0, "normalised": 0.1, "significant": 0.25})
    length, share = plot_vector_coupling(VectorCoupling(epochs, 50, 0.04)).axes
    assert (length.patches[0].get_width(), share.patches[0].get_width()) == (0.1, 25)
    assert share.lines[0].get_xdata()[0] == 4
