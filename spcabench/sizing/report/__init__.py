"""What the report of a run shows about its trusses."""
