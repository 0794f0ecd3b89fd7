"""Problems that are written as a subclass of ``Problem``, such as the paper's toy."""
