"""The network that turns reservoir spikes and beat timing into classes."""
