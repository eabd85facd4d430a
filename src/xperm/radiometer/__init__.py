"""From a radiometer's record to the liquid water path: finding its channels, pairing it in time, and inverting it."""
