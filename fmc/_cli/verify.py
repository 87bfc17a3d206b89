"""Checks a result against rules 1 to 5, with none of the clearing's code."""

import argparse

from fmc._cli.arguments import add_case_and_result

_MOST_SHOWN = 50


def configure(parser: argparse.ArgumentParser) -> None:
    add_case_and_result(parser)
    parser.add_argument(
        "--optimum", action="store_true", help="check rule 6 too, by solving a small case centrally"
    )


def run(arguments: argparse.Namespace) -> int:
    from fmc._verify import verify
    from fmc_lib.files import read_case, read_result

    case, result = read_case(arguments.case), read_result(arguments.result)
    faults = verify(case, result)
    if not faults:
        print(f"Valid: rules 1 to 5 hold. Welfare is {result.welfare:,.2f} EUR.")
        if not arguments.optimum:
            return 0
        from fmc._reference import find_optimum, judge

        optimum = find_optimum(case, decoupled=result.decoupled_zones, absent=result.decoupled_exchanges)
        optimal, findings = judge(result, optimum)
        print(*findings, sep="\n")
        return 0 if optimal else 1
    print(*faults[:_MOST_SHOWN], sep="\n")
    hidden = f", of which the first {_MOST_SHOWN} are shown" if len(faults) > _MOST_SHOWN else ""
    print(f"Not valid: {len(faults)} fault{'s' * (len(faults) > 1)}{hidden}.")
    return 1
