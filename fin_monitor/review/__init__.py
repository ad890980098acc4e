"""Reading results out of the store."""
