"""Trusses: files, analysis, the design problem (P'_B), its majorants, and ground structures."""
