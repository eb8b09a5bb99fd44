"""The pages, which only show: their forms call the API. Every module here has a `router`."""
