"""Figures and page sections for networks and information flow."""
