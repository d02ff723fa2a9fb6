"""What raymap stores of its results."""
