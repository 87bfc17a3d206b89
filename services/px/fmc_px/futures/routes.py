"""The routes of futures."""

from fastapi import APIRouter

router = APIRouter()
