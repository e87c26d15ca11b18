"""The basic data types: recordings, signals, state sequences and the window table."""
