"""The Morlet transform, and the fast path from it to window means of A sin(φ)."""

from statecls.dsp.morlet.transform import morlet_transform

__all__ = ["morlet_transform"]
