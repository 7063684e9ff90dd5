"""Computer-assisted proofs that an equilibrium exists. docs/proofs.md states the theorem.

Read `algorithm.py` first: it is the whole proof. Each part imports only from those listed after it.

    attempts.py      `prove`: finds approximate equilibria, and runs the algorithm on each
    algorithm.py     the proof, from top to bottom
    result/          what was proved, in decimals and in words, or why nothing was
    guess/           which variables are at a bound, and where Newton's method starts; never trusted
    inequalities.py  the conditions that make a solution of the equations an equilibrium
    system/          the unknowns and the equations
    degenerate/      economies whose equilibria are not isolated, one kind to a file
    utility/         all that knows the form of utility and of production
    markets/         storage, activities, contracts and linear firms, and the rank of payoffs
    refusal.py       how a proof stops
    arithmetic/      ball arithmetic and Krawczyk's test, which know no economics
"""

from geicheck._proof.attempts import prove
from geicheck._proof.result.enclosure import Enclosure, Interval
from geicheck._proof.result.verdict import Proof

__all__ = ["Enclosure", "Interval", "Proof", "prove"]
