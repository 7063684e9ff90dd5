"""Any concave formula as a `Term`. Each file imports only from those listed after it.

term.py           the terms of an agent or a firm
active_pieces.py  the guess at which amounts are zero and which pieces of a kink are active; never trusted
substitution.py   which agents could swap retention for consumption
supergradient.py  the proof that a plane lies above a term, at kinks and at zero amounts too
derivatives.py    values and gradients in ball arithmetic
graph.py          a formula as a list of elementary steps, with exact constants
"""

from geicheck._proof.utility.formulas.term import FormulaTangent, production_terms, utility_terms

__all__ = ["FormulaTangent", "production_terms", "utility_terms"]
