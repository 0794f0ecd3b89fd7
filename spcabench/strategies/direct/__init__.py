"""Our interior methods, which work on the problem itself and use no majorant."""
