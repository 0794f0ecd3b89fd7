"""The named problems, users' plugins, and how a name becomes a problem."""
