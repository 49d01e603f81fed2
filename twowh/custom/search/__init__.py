"""The search for the least cost in a box, for many scenarios at once. It proves nothing.

- `scan` tries points all over the box, and picks the lowest of each valley as a start.
- `newton` takes each start to the bottom of its valley, and says whether that is smooth.
- `evolution` takes over where it is not: at a kink, a jump or a limit.
- `strategy` puts those together, walks over whole numbers, and looks around once more at the end.

Every random number is seeded and the same for all scenarios, and each start stops by itself. So a
scenario's result does not depend on which others are searched with it.
"""
