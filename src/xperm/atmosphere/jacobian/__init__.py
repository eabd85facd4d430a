"""The derivatives of a brightness temperature by the state of each level."""
