"""What a given design does: stiffness, stability, stresses and displacements."""
