"""Getting series and their data into the store."""
