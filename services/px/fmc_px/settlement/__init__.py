"""What an exchange's participants pay and receive (M5). Read `service`, which is also its door:
the arithmetic is in `fmc_lib.ledger`."""

__all__: list[str] = []
