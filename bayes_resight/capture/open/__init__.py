"""Open populations, where animals are born, die and move."""
