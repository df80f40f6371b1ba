"""The containers for sightings."""
