"""What the TSOs do together after the markets: one plan of redispatch, and coupled balancing (S9). Read
`tables` and `joint` for how a decision becomes firm at all of them or none, then `redispatch`, `balancing`
and `routes`."""
