"""The types that every part shares: economies, candidates and the limits of a search. No derivation lives here."""
