"""Finds a party that does not hold the published outcome, as after a restore, and brings it up. Read
`_comparison` and `_joint_decisions` for what must be equal, `_resending` for a peer that is behind, and
`service` for a coordinator that is, and for the watch that does all this by itself; `routes` is for the
operator."""

__all__: list[str] = []
