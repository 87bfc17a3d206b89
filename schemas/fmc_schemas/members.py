"""What an exchange's operator does about a member, or about its orders."""

from pydantic import Field

from fmc_schemas.base import Id, Message


class Grounds(Message):
    reason: Id = Field(description="The member is shown it")


class Suspension(Grounds):
    participant: Id


class Suspensions(Message):
    suspensions: list[Suspension]


class Removal(Grounds):
    ids: list[Id] = Field(min_length=1, description="One order, with its children or the rest of its loop")


class RemovedOrder(Grounds):
    id: Id = Field(description="As its participant names it")
    participant: Id
    removed_at: str = Field(description="UTC")


class RemovedOrders(Message):
    removed: list[RemovedOrder]
