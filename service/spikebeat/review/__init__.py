"""What a technician needs to check a result and to correct it."""
