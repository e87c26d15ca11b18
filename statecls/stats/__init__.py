"""Statistics of states: how long they last, and how well two labellings agree."""

from statecls.stats.agreement import cohen_kappa
from statecls.stats.bounds import tail_bounds
from statecls.stats.bsp import BSPFilter
from statecls.stats.durations import duration_table
from statecls.stats.families import compare_distributions
from statecls.stats.gamma import GammaFit, fit_gamma
from statecls.stats.groups import compare_groups
from statecls.stats.paired import paired_difference
from statecls.stats.repeated import friedman, repeated_anova
from statecls.stats.spectra import two_group_test
from statecls.stats.weibull import fit_weibull

__all__ = [
    "BSPFilter",
    "GammaFit",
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
