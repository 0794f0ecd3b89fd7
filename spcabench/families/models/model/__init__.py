"""A problem that has been read: its values and derivatives, and its convex models."""
