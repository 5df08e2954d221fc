"""Layer 3: files, parameters, claims, figures, running notebooks, and the command."""
