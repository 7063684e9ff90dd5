"""Audits anyone's candidate: supplies missing plans, has the verifier judge, and explains. Start at `verdict.py`."""

from geicheck._audit.audit import Audit
from geicheck._audit.optimal_plans import complete
from geicheck._audit.verdict import verify
from geicheck._walrasian import NoOptimum

__all__ = ["Audit", "NoOptimum", "complete", "verify"]
