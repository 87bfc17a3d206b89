"""The routes of balancing."""

from fastapi import APIRouter

router = APIRouter()
