"""Where an attempt begins: at the generic start, at a random one, or at somebody's candidate."""

from geicheck._mcp.starts.generic import generic_start
from geicheck._mcp.starts.given import given_start
from geicheck._mcp.starts.implied import move_inside

__all__ = ["generic_start", "given_start", "move_inside"]
