"""Rain, cloud ice, falling snow, graupel and hail: one particle, a species of them, and their bulk properties."""
