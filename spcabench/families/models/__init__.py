"""The paper's toy, and problems stated in cvxpy."""
