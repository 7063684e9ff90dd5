"""What the method needs only for unusual economies. Each module is named for the economy that needs it.

The method can be read without them: on an ordinary economy none of them changes the answer.
"""
