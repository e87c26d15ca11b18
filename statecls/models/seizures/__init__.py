"""The default seizure detector, and what the signal adds to its seizures."""
