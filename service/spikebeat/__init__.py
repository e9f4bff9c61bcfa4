"""Classify every heartbeat of an ECG with a spiking neural network."""
