"""Pictures of an economy and its equilibria. `plotting.KINDS` lists them, and each has a module of its own."""
