"""The changes of plan that leave an agent or a firm as well off, and what they do to markets and budgets."""
