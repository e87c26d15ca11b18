"""Tables that people type or export: covariates, positions, and the reader that they share."""
