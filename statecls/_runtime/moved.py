"""Module paths of earlier releases, which still import the modules that took their place.

Pickles, joblib dumps and MLflow models name each class by the module that defined it, so those
names must stay valid. Add a row whenever a released module moves.
"""

import sys
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType

_NEW_PATHS = {
    "analysis.coherence": "analysis.spectra.coherence",
    "analysis.comodulogram": "analysis.coupling.comodulogram",
    "analysis.flow": "analysis.connectivity.flow",
    "analysis.global_coupling": "analysis.coupling.global_coupling",
    "analysis.markers": "analysis.coupling.markers",
    "analysis.networks": "analysis.connectivity.networks",
    "analysis.nodes": "analysis.connectivity.nodes",
    "analysis.postictal": "analysis.coupling.postictal",
    "analysis.power": "analysis.spectra.power",
    "analysis.seizure_coupling": "analysis.coupling.seizure_coupling",
    "analysis.spectrogram": "analysis.spectra.spectrogram",
    "analysis.vector_coupling": "analysis.coupling.vector_coupling",
    "channel_names": "_core.channel_names",
    "dsp.checks": "_core.checks",
    "dsp.dtf": "dsp.directed_transfer",
    "dsp.long_fft": "dsp.morlet.long_fft",
    "dsp.morlet_bank": "dsp.morlet.bank",
    "dsp.morlet_filters": "dsp.morlet.filters",
    "dsp.multitaper": "dsp.multitaper_spectrum",
    "dsp.pac": "dsp.morlet.pac",
    "dsp.quadrature": "dsp.morlet.quadrature",
    "dsp.sliding": "dsp.morlet.sliding",
    "dsp.transfer_entropy": "dsp.symbolic_entropy",
    "evaluation.experiments": "evaluation.recipes.experiments",
    "evaluation.locations": "evaluation.tracking.locations",
    "evaluation.provenance": "evaluation.tracking.provenance",
    "evaluation.runs": "evaluation.tracking.runs",
    "io.covariate_times": "io.tables.covariate_times",
    "io.covariates": "io.tables.covariates",
    "io.dates": "io.tables.dates",
    "io.numbers": "io.tables.numbers",
    "io.positions": "io.tables.positions",
    "io.text": "io.tables.text",
    "io.workbooks": "io.tables.workbooks",
    "models.chain": "models.hmm.chain",
    "models.mixture": "models.hmm.mixture",
    "models.recovery": "models.hmm.recovery",
    "models.segmenters": "models.bursts.segmenters",
    "models.starts": "models.hmm.starts",
    "models.training": "models.hmm.training",
    "outputs": "workflows.evaluation_files",
    "picking": "_core.picking",
    "recording": "_core.recording",
    "report.classification": "report.seizures.classification",
    "report.comodulogram": "report.coupling.comodulogram",
    "report.durations": "report.seizures.durations",
    "report.envelope": "report.common.envelope",
    "report.evaluation": "report.seizures.evaluation",
    "report.findings": "report.common.findings",
    "report.flow": "report.connectivity.flow",
    "report.headlines": "report.seizures.headlines",
    "report.network_figure": "report.connectivity.network_figure",
    "report.networks": "report.connectivity.networks",
    "report.page": "report.common.page",
    "report.panels": "report.common.panels",
    "report.postictal": "report.coupling.cohort",
    "report.power": "report.spectra.power",
    "report.score_figures": "report.seizures.score_figures",
    "report.state_comparison": "report.spectra.state_comparison",
    "report.style": "report.common.style",
    "report.trace": "report.seizures.trace",
    "report.wording": "report.common.wording",
    "signals": "_core.signals",
    "simulate.artefacts": "simulate.artifacts",
    "states": "_core.states",
    "windowing": "_core.windowing",
}
MOVED = {f"statecls.{old}": f"statecls.{new}" for old, new in _NEW_PATHS.items()}


class _MovedModules(MetaPathFinder, Loader):
    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in MOVED else None

    def exec_module(self, module: ModuleType) -> None:
        # An import returns what it finds in sys.modules afterwards, so both names share one module.
        sys.modules[module.__name__] = import_module(MOVED[module.__name__])


def install_finder() -> None:
    """Make the old paths importable. Nothing is loaded until one is asked for."""
    sys.meta_path.append(_MovedModules())
