"""Whether each agent's plan is the best that it can afford. `certificate` states the conditions."""
