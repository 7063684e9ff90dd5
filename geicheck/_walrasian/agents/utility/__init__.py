"""The form of utility. No other part of the method reads an agent's `utility`.

    U = Σ_nodes weight · v(f(c) + ρ f(w)),   or   Σ_nodes weight · (v(f(c)) + ρ v(f(w)))

with c consumption and w retention. `ces` has the index f, and `felicity` has v. The rest of the method
sees them through two classes:

- `CesIndex`, within a node: the price index, the quantity index, and the elasticity of substitution.
- `Preferences`, across nodes: the gradient and Hessian of U in the amounts, how far a Newton step may trust them,
  and where U is nearly linear, has corners or is satiated.

The split rests on f being homothetic, which reduces the choice of a bundle to the choice of its level.
"""
