"""`vitalcase serve`: the web app and its API."""

import argparse

from vitalcase.cli.options import Commands


def register(commands: Commands) -> None:
    parser = commands.add_parser("serve", help="start the web app and its API")
    parser.add_argument("--host", default="127.0.0.1", metavar="H", help="default: %(default)s")
    parser.add_argument("--port", type=int, default=8000, metavar="P", help="default: %(default)s")
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> None:
    from vitalcase.api.server import serve

    serve(arguments.host, arguments.port, lambda line: print(line, flush=True))
