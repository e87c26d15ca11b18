"""The local page of `statecls review`: its server here, and its HTML, CSS and scripts in static."""
