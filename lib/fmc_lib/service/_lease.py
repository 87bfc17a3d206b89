"""Which of several processes on one database does the clock's work."""


class Lease:
    held = True
