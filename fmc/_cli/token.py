"""Issues, lists and revokes a service's tokens, in its database. The service may be running."""

import argparse
import time
from contextlib import closing

from fmc._cli.arguments import add_service, printable
from fmc._errors import UsageError


def configure(parser: argparse.ArgumentParser) -> None:
    actions = parser.add_subparsers(dest="action", metavar="ACTION", required=True)
    issue = actions.add_parser("issue", help="print a new token, which is shown only this once")
    listing = actions.add_parser("list", help="show each token's id, role and name")
    revoke = actions.add_parser("revoke", help="make a token useless")
    for action in (issue, listing, revoke):
        add_service(action)
    issue.add_argument("--role", choices=["operator", "participant", "peer"], required=True)
    issue.add_argument("--name", required=True, help="the participant, or whose token it is")
    revoke.add_argument("id", metavar="ID", help="as `fmc token list` shows it")


def run(arguments: argparse.Namespace) -> int:
    from fmc._roles import recipe
    from fmc_lib.errors import CannotStart, NotFound
    from fmc_lib.service import (
        TRUST_SECONDS,
        Caller,
        IssuedTokens,
        load_storage_settings,
        open_database,
    )
    from fmc_schemas.operations import TokenRequest
    from fmc_schemas.parsing import validated

    kind = recipe(arguments.service)
    try:
        settings = load_storage_settings(kind.settings, arguments.config)
        with closing(open_database(settings, kind.party.migrations)) as database:
            tokens = IssuedTokens(database)
            if arguments.action == "issue":
                name = validated(TokenRequest, {"participant": arguments.name}).participant
                print(tokens.issue(Caller(arguments.role, name)).token)
            elif arguments.action == "revoke":
                tokens.revoke(arguments.id)
                time.sleep(TRUST_SECONDS)
            else:
                for token in tokens.known():
                    print(token.id, token.issued_at, token.role, printable(token.name))
    except (CannotStart, NotFound) as error:
        raise UsageError(str(error)) from None
    return 0
