"""What an exchange's participants pay and receive (M5). Read `service` and `routes`, which are also its
doors: the arithmetic is in `fmc_lib.ledger`."""

__all__: list[str] = []
