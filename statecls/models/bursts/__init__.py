"""Segmenters of burst suppression."""
