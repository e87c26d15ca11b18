"""What every part works on: recordings, signals, state sequences and the window table."""
