"""Outside solvers, each given its best fair set-up."""
