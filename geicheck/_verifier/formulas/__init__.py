"""The values and derivatives of formulas, by reverse-mode differentiation. Imported only where there is a formula."""
