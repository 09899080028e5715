"""Between what people type and Hydra's grammar, in both directions."""
