"""The rows that several tables share."""

from benchmarks.clearing.bench import Cleared, Profile
from benchmarks.clearing.recipes import Recipe
from benchmarks.processes import Memory
from fmc._reference import Optimum

Row = dict[str, str]


def memory_cells(memory: Memory) -> Row:
    sizes = {"PSS, MB": memory.pss, "RSS, MB": memory.rss}
    return {name: f"{size / 1e6:,.0f}" if size else "" for name, size in sizes.items()}


def run_row(recipe: Recipe, cleared: Cleared) -> Row:
    return {
        "Case": str(recipe),
        "Stopped": cleared.result["stop_reason"],
        "First valid, s": f"{cleared.result['seconds']['first_valid']:.2f}",
        "Total, s": f"{cleared.seconds:.2f}",
        "Command, s": f"{cleared.command_seconds:.2f}",
        "Welfare, EUR": f"{cleared.welfare:,.0f}",
        "Gap, EUR": f"{cleared.gap:z,.0f}",
        "Disclosed": f"{cleared.disclosed_share:.1%}",
        "Rounds": str(len(cleared.result["iterations"])),
    }


def profile_row(recipe: Recipe, profile: Profile) -> Row:
    sent = {"Sent, MB": f"{profile.bytes_sent / 1e6:.1f}"}
    return run_row(recipe, profile.timed) | sent | memory_cells(profile.memory)


def baseline_row(recipe: Recipe, central: Optimum, memory: Memory, ours: Cleared) -> Row:
    return {
        "Baseline": str(recipe),
        "In HiGHS, s": f"{central.solver_seconds:.2f}",
        "Times ours": f"{central.solver_seconds / ours.seconds:.1f}",
        "Solves": str(central.solves),
        "Welfare, EUR": "none" if central.welfare is None else f"{central.welfare:,.0f}",
        "Bound, EUR": f"{central.bound:,.0f}",
    } | memory_cells(memory)
