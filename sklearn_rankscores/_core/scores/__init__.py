"""What a rank, or a tie group, scores."""
