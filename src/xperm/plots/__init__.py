"""The figures of `xperm plot` and `xperm demo`. They need no screen."""
