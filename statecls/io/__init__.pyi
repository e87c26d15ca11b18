from .cohorts.cohort import read_cohort, write_cohort
from .cohorts.downloads import fetch
from .labels.events import read_events
from .labels.exports import write_events
from .reading import read
from .tables.covariates import read_covariate
from .tables.positions import read_positions

__all__ = [
    "fetch",
    "read",
    "read_cohort",
    "read_covariate",
    "read_events",
    "read_positions",
    "write_cohort",
    "write_events",
]
