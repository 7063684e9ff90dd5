"""The form of utility. No other part of the method evaluates an agent's `utility`.

`interface` says what the method asks of it. There are two implementations:

- `formula` takes any concave formula. Its local amounts are the goods themselves.
- `closed_form` is the fast one for `shares`. Its index is homothetic (`ces`), which reduces the choice of a bundle at a
  node to the choice of one level, and its felicity (`felicity`) is differentiated by hand, in logarithms.
"""
