"""What a team file says of drones."""
