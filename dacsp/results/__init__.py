"""What a search found, as users query and print it."""
