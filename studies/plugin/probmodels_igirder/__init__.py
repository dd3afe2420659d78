"""An example plug-in for probmodels: one member and one method, through public names alone."""
