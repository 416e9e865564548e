"""All that the bench knows about each shipped procedure: how its subject arrives, and its truth.

The subject is the thing tested, such as a vehicle or an enclosure. The truth is what the simulated
plant really did. This is kept here, and not in the procedure's file, because the checkers must be
independent of the controller.
"""
