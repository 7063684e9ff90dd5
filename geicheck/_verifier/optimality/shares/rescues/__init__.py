"""What only plans at or next to a corner need. These can prevent a false rejection, and cause no false acceptance."""
