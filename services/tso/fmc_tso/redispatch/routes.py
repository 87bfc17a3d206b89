"""The routes of redispatch."""

from fastapi import APIRouter

router = APIRouter()
