"""Heat and mortality: ÍCARO as published, and our own count model."""
