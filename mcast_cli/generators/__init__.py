"""Makes networks of well-known shapes, the same for a seed on every platform."""
