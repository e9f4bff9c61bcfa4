"""Signal processing: from raw leads to clean signal, beat positions and beat windows."""
