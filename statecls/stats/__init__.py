"""Statistics: durations of states, agreement of labels, and comparisons of groups and spectra."""

from statecls.stats.agreement import cohen_kappa
from statecls.stats.bounds import TailBounds, tail_bounds
from statecls.stats.bsp import BSPFilter, Posterior
from statecls.stats.durations import duration_table
from statecls.stats.families import compare_distributions
from statecls.stats.gamma import GammaFit, fit_gamma
from statecls.stats.groups import GroupComparison, compare_groups
from statecls.stats.paired import PairedDifference, paired_difference
from statecls.stats.repeated import RepeatedTest, friedman, repeated_anova
from statecls.stats.spectra import SpectrumComparison, two_group_test
from statecls.stats.weibull import WeibullFit, fit_weibull

__all__ = [
    "BSPFilter",
    "GammaFit",
    "GroupComparison",
    "PairedDifference",
    "Posterior",
    "RepeatedTest",
    "SpectrumComparison",
    "TailBounds",
    "WeibullFit",
    "cohen_kappa",
    "compare_distributions",
    "compare_groups",
    "duration_table",
    "fit_gamma",
    "fit_weibull",
    "friedman",
    "paired_difference",
    "repeated_anova",
    "tail_bounds",
    "two_group_test",
]
