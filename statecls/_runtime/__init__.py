"""How work is run: atomic files, progress, signals, warnings, threads, workers and Dask."""
