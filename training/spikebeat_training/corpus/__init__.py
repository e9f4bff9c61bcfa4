"""What the readout learns from: records with targets, augmented and cut into beats."""
