"""Spot prices at or near which the contracts' payoffs lose rank. Small residuals mean less there."""
