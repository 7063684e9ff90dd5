"""An economy in which a contract's issuing cost is in a good that is almost free.

Buying and issuing that contract at once then costs nothing, and both amounts can drift without bound. So each
side's condition carries a charge on the other side. No solution holds both sides, so none pays it.
"""

WASH_TRADE_CHARGE = 0.01
"""Small beside the other terms of those conditions, which are logarithms of ratios of prices."""
