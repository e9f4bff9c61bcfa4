"""Offline tools that train and score the models that Spikebeat serves."""
