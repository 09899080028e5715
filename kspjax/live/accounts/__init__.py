"""What was offered, charged and earned, in exact numbers. No rule has a part in it."""
