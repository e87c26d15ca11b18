"""Power, coherence and contamination, over time and by state."""
