"""Finding the failure regions."""
