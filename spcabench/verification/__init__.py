"""The independent check. It trusts nothing that a strategy says about itself."""
