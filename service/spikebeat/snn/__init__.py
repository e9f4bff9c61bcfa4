"""The spiking network: delta encoder and recurrent reservoir."""
