"""A reviewer's decisions: how they are stored, and how they change a result."""
