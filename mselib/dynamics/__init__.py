"""Operating models: how a simulated stock grows, is fished and is surveyed."""
