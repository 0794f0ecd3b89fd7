"""The engineer's tool: analysis, bounds, the price of robustness, design tables and drawings."""
