"""Directed networks and information flow between channels."""
