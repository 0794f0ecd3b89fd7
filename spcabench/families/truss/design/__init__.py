"""The design problem (P'_B), its derivatives and its majorants."""
