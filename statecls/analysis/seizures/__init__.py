"""Summaries of decoded recordings: time in each state, and the distributions of durations."""
