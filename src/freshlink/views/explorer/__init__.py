"""What the explorer's page shows."""
