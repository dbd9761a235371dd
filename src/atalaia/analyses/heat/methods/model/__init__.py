"""What the methods share: their input, the model that they give, and what it predicts."""
