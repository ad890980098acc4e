"""Where a series stands: one assessment, and the news as the difference between two. Nothing here does I/O."""
