"""Problems written as functions: the paper's toy, users' own, and ready majorants."""
