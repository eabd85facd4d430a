"""Rain, cloud ice, falling snow and graupel: one particle, a species of them, and their bulk properties."""
