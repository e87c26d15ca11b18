"""Refit the shipped seizure network: `python -m statecls.studies.detector COHORT FILE`."""

from argparse import ArgumentParser

from statecls._runtime.files import check_outputs
from statecls.errors import InputError
from statecls.io import read_cohort
from statecls.studies.detector.training import write_network
from statecls.workflows.context import files_of

if __name__ == "__main__":
    parser = ArgumentParser(description="Fit the seizure network to the rows with may_fit = yes.")
    parser.add_argument("cohort", help="A cohort table.")
    parser.add_argument("out", help="The JSON file to write.")
    arguments = parser.parse_args()
    try:
        recordings = read_cohort(arguments.cohort)
        check_outputs([arguments.out], files_of(recordings))
        write_network(recordings, arguments.out, n_jobs=-1)
    except InputError as error:
        parser.exit(2, f"{error}\n")
