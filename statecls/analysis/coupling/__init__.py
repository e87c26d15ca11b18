"""Phase-amplitude coupling: over a recording, and around its seizures."""
