"""What more than one party, or the command line, uses; no party's own rules. None of its names is public. The
mathematics is in `arrays`, `solver`, `grid`, `domain`, `dispatch`, `clearing`, `matching`, `balancing`,
`imbalance`, `positions` and `ledger`, and other people's formats in `files`; `order_lists` reads orders in
bulk. A service is built from `errors`, `settings`, `clock`, `names`, `shared_names`, `timetable`, `storage`,
`service` and `pages`, is called through `connection`, and is checked in its container by `probe`."""

__all__: list[str] = []
