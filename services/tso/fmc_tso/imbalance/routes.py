"""The routes of imbalance."""

from fastapi import APIRouter

router = APIRouter()
