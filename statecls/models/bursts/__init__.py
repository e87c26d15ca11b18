"""Segmentation of burst suppression into bursts, suppressions and artifact."""
