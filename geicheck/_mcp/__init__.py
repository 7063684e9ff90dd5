"""The MCP method: the equilibrium as one square complementarity model, and solvers for that model."""

from geicheck._mcp.algorithm import candidates
from geicheck._mcp.exporting import build_model, export, export_paths

__all__ = ["build_model", "candidates", "export", "export_paths"]
