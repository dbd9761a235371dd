"""Private. Charts, pages and translations. Computes no statistics."""
