"""The web app: pages, and the HTTP API that makes all their changes."""
