"""Plans, execution, verification and the result store."""
