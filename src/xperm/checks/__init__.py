"""Every check of the input's values, each a small function, and the log in which they say what they find."""
