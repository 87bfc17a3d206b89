"""What a TSO's markets share of a day, each with one owner: `schedules` has all that is firm and what that
leaves, and `prices` has its prices."""
