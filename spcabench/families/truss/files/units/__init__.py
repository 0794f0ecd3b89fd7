"""Units: their symbols, the quantities that state them, and the system that they make."""
