"""The statement of what was proved, in decimals and in words, or of why nothing was."""
