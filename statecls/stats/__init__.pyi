from .agreement import cohen_kappa
from .bounds import TailBounds, tail_bounds
from .bsp import BSPFilter, Posterior
from .durations import duration_table
from .families import compare_distributions
from .gamma import GammaFit, fit_gamma
from .groups import GroupComparison, compare_groups
from .paired import PairedDifference, paired_difference
from .repeated import RepeatedTest, friedman, repeated_anova
from .spectra import SpectrumComparison, two_group_test
from .weibull import WeibullFit, fit_weibull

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
