"""Reading and writing recordings, labels and cohorts."""

from statecls.io.cohorts.cohort import read_cohort, write_cohort
from statecls.io.cohorts.downloads import fetch
from statecls.io.labels.events import read_events
from statecls.io.labels.exports import write_events
from statecls.io.reading import read
from statecls.io.tables.covariates import read_covariate
from statecls.io.tables.positions import read_positions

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
