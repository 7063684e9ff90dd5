"""Ball arithmetic, and a proof that a square system has a zero. Nothing here knows of economies."""
