"""The API under /api/v1. Every module here has a `router`, which the app finds by itself."""
