"""How each kind of service is put together."""

from dataclasses import dataclass

from fastapi import APIRouter, FastAPI

from fmc_lib.service import Party, Transports, create_app, replay_released_log
from fmc_lib.settings import Settings


@dataclass(frozen=True)
class Recipe:
    settings: type[Settings]
    party: type[Party]
    router: APIRouter

    def app(self, settings: Settings, transports: Transports | None = None) -> FastAPI:
        service = self.party(settings, {} if transports is None else transports)
        app = create_app(service, self.router)
        if not service.database.journalling:
            replay_released_log(app)
            service.database.begin_journal()
        service.start()
        return app


def recipe(role: str) -> Recipe:
    """Imports that service alone."""
    if role == "tso":
        from fmc_tso.routes import router
        from fmc_tso.service import Tso
        from fmc_tso.settings import TsoSettings

        return Recipe(TsoSettings, Tso, router)
    if role == "px":
        from fmc_px.routes import router
        from fmc_px.service import Exchange
        from fmc_px.settings import ExchangeSettings

        return Recipe(ExchangeSettings, Exchange, router)
    from fmc_coordinator.routes import router
    from fmc_coordinator.service import Coordinator
    from fmc_coordinator.settings import CoordinatorSettings

    return Recipe(CoordinatorSettings, Coordinator, router)
