"""A home folder: its configuration, lock, workers, alarm log and stored records."""
