"""One method for each section of the benchmark. It prints a table, and then the targets that go with it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from statistics import geometric_mean, median
from typing import Any

from benchmarks.clearing.bench import Bench, Cleared
from benchmarks.clearing.plot import convergence
from benchmarks.clearing.recipes import IDENTICAL_BLOCKS, IDENTICAL_BLOCKS_OPTIMUM, Recipe, listed
from benchmarks.clearing.rows import baseline_row, memory_cells, profile_row, run_row
from benchmarks.processes import Memory
from benchmarks.tables import Targets, print_table

NAMES = (
    "small",
    "medium",
    "core",
    "europe",
    "today",
    "plants",
    "anytime",
    "outside",
    "latency",
    "pypsa",
    "plot",
)
CORE, EUROPE = Recipe("core"), Recipe("europe", exchanges=15)
REFERENCE_SECONDS = 60.0
DELAY = 0.05
NEAR_EUR = 200_000


@dataclass
class Sections:
    bench: Bench
    targets: Targets
    expected: dict[str, Any]
    further_seeds: int
    further_plants: int
    earlier: Path | None  # the `fmc` of another version
    pypsa_environment: Path
    plot_file: Path

    def small(self) -> None:
        known, further = listed(self.expected, "small"), {}
        first = max((recipe.seed for recipe in known), default=0) + 1
        for recipe in (Recipe("small", first + n) for n in range(self.further_seeds)):
            reference, _ = self.bench.central("optimum", recipe, REFERENCE_SECONDS)
            further[recipe] = reference.welfare if reference.proven else None
        if unproven := [recipe.seed for recipe, best in further.items() if best is None]:
            print(f"The reference model proved no optimum for seeds {unproven}.\n")
        self._against_optima({"listed optima": _optima(known), "reference model": further})

    def medium(self) -> None:
        runs = self._profiled(Recipe("medium", 1), Recipe("medium", 2))
        self._beside_baseline(runs, 1000)
        self._near_listed(runs, "welfare", 1000)

    def core(self) -> None:
        sloped, targets = Recipe("core", sloped=0.5), self.targets
        runs = self._profiled(CORE, Recipe("core", 2), sloped)
        slowdown = runs.pop(sloped).seconds / runs[CORE].seconds
        for recipe, theirs in self._beside_baseline(runs, 1000).items():
            ours, memory = runs[recipe], self.bench.profile(recipe).memory
            self._quick_and_discreet(recipe, ours, theirs, speed_up=10, percent_disclosed=10)
            targets.at_most(f"{recipe}: gap in EUR", ours.gap, 2000)
            targets.at_most(
                f"{recipe}: time to first valid", ours.result["seconds"]["first_valid"], ours.seconds / 3
            )
            targets.at_most(f"{recipe}: time of the whole command", ours.command_seconds, theirs / 2)
            targets.at_most(f"{recipe}: memory in GB", _footprint(memory) / 1e9, 3)
        targets.at_most(f"{sloped}: time as a multiple of {CORE}", slowdown, 2)

    def europe(self) -> None:
        runs = self._profiled(CORE, EUROPE)
        core, europe = (_footprint(self.bench.profile(recipe).memory) for recipe in runs)
        self.targets.at_most(f"time as a multiple of {CORE}", runs[EUROPE].seconds / runs[CORE].seconds, 15)
        self.targets.at_most(f"memory as a multiple of {CORE}", europe / core, 10)

    def today(self) -> None:
        self._against_optima({"listed optima": _optima(listed(self.expected, "small", "today"))})
        runs = self._timed([Recipe("core", kind="today")])
        for recipe, theirs in self._beside_baseline(runs, 1000).items():
            self._quick_and_discreet(recipe, runs[recipe], theirs, speed_up=20, percent_disclosed=10)
        self._near_listed(runs, "welfare", 1000)

    def plants(self) -> None:
        runs = self._timed([Recipe("medium", seed, kind="plants") for seed in range(1, 9)])
        speed_ups = [theirs / runs[r].seconds for r, theirs in self._beside_baseline(runs, 100).items()]
        self.targets.at_least("the geometric mean of the speed-ups", geometric_mean(speed_ups), 20)
        self.targets.at_least("the least speed-up", min(speed_ups), 3)
        self._near_listed(runs, "best_known", 100)
        for recipe, known in listed(self.expected, "medium", "plants").items():
            if recipe in runs:
                above = runs[recipe].result["welfare_bound"] - known["bound"]
                self.targets.at_most(f"{recipe}: EUR of its bound above the listed one", above, 2000)
        print()
        self._further_plants()
        print()
        runs = self._timed([Recipe("core", seed, kind="plants") for seed in (1, 2)])
        for recipe, theirs in self._beside_baseline(runs, 1000).items():
            self._quick_and_discreet(recipe, runs[recipe], theirs, speed_up=50, percent_disclosed=5)
        self._near_listed(runs, "best_known", 1000)
        print()
        short = IDENTICAL_BLOCKS_OPTIMUM - self._timed([IDENTICAL_BLOCKS])[IDENTICAL_BLOCKS].welfare
        self.targets.at_most(f"{IDENTICAL_BLOCKS}: EUR from the optimum", abs(short), 0.01)

    def anytime(self) -> None:
        runs = {recipe: self.bench.timed(recipe) for recipe in (CORE, Recipe("core", 2))}
        print_table(
            [
                {"Case": str(recipe), "First valid, s": f"{own.result['seconds']['first_valid']:.2f}"}
                | {f"Within {e:,} EUR, s": f"{own.seconds_until_within(e):.2f}" for e in (NEAR_EUR, 1000)}
                | {"Total, s": f"{own.seconds:.2f}"}
                for recipe, own in runs.items()
            ]
        )
        for recipe, own in runs.items():
            share = own.seconds_until_within(NEAR_EUR) / own.seconds
            self.targets.at_most(f"{recipe}: share of the run until within {NEAR_EUR:,} EUR", share, 2 / 3)

    def outside(self) -> None:
        recipes = Recipe("tiny"), CORE, EUROPE
        benches = {"this": self.bench}
        if self.earlier:
            benches["earlier"] = replace(self.bench, command=self.earlier)
        runs = {(r, version): bench.timed(r) for r in recipes for version, bench in benches.items()}
        print_table(
            [
                {"Case": str(recipe), "Version": version, "Command, s": f"{own.command_seconds:.2f}"}
                | {"Total, s": f"{own.seconds:.2f}", "Outside, s": f"{own.seconds_outside:.2f}"}
                for (recipe, version), own in runs.items()
            ]
        )
        if not self.earlier:
            print("No target is checked: they are shares of another version's times, given as --earlier.")
            return
        for recipe in (CORE, EUROPE):
            share = runs[recipe, "this"].seconds_outside / runs[recipe, "earlier"].seconds_outside
            self.targets.at_most(f"{recipe}: time outside as a share of the earlier version's", share, 0.5)
        share = runs[CORE, "this"].seconds / runs[CORE, "earlier"].seconds
        self.targets.at_most(f"{CORE}: total as a multiple of the earlier version's", share, 1.1)

    def latency(self, recipe: Recipe = CORE) -> None:
        direct, (delayed, messages) = self.bench.timed(recipe), self.bench.delayed(recipe, DELAY)
        row = {"Case": str(recipe), "Messages": f"{messages:,}", "Total, s": f"{direct.seconds:.2f}"}
        print_table([row | {f"With {1000 * DELAY:.0f} ms, s": f"{delayed.seconds:.2f}"}])
        self.targets.at_most("added time", delayed.seconds - direct.seconds, 10)
        self.targets.at_most("change of welfare in EUR", abs(delayed.welfare - direct.welfare), 0.01)

    def pypsa(self) -> None:
        recipe = Recipe("core", blocks=False)
        theirs, memory = self.bench.pypsa(recipe, self.pypsa_environment)
        ours = self.bench.profile(recipe)
        row = {
            "Case": f"PyPSA {theirs['version']}",
            "Total, s": f"{theirs['seconds']:.2f}",
            "Welfare, EUR": f"{theirs['welfare']:,.0f}",
            "In HiGHS, s": f"{theirs['solver_seconds']:.2f}",
        }
        print_table([profile_row(recipe, ours), row | memory_cells(memory)])
        self.targets.at_most("difference of welfare in EUR", abs(theirs["welfare"] - ours.timed.welfare), 5)

    def plot(self) -> None:
        self.plot_file.write_text(
            convergence(self.bench.profile(CORE).timed.result, f"Convergence on {CORE}")
        )
        print(f"Wrote {self.plot_file}")

    def _timed(self, recipes: Sequence[Recipe]) -> dict[Recipe, Cleared]:
        runs = {recipe: self.bench.timed(recipe) for recipe in recipes}
        print_table([run_row(recipe, cleared) for recipe, cleared in runs.items()])
        return runs

    def _profiled(self, *recipes: Recipe) -> dict[Recipe, Cleared]:
        print_table([profile_row(recipe, self.bench.profile(recipe)) for recipe in recipes])
        return {recipe: self.bench.profile(recipe).timed for recipe in recipes}

    def _against_optima(self, sources: Mapping[str, Mapping[Recipe, float | None]]) -> None:
        rows = []
        shortfalls: dict[int, float] = {}
        overreach: dict[int, float] = {}
        for name, optima in sources.items():
            runs = {recipe: self.bench.clear(recipe) for recipe in optima}
            short = {r: best - runs[r].welfare for r, best in optima.items() if best is not None}
            shortfalls |= {recipe.seed: euros for recipe, euros in short.items()}
            overreach |= {recipe.seed: euros - runs[recipe].gap for recipe, euros in short.items()}
            if runs:
                row = {"Against": name, "Seeds": str(len(runs)), "Optimum proven": str(len(short))}
                rows.append(row | _extremes(list(short.values()), list(runs.values())))
        print_table(rows)
        off = [seed for seed, euros in shortfalls.items() if abs(euros) > 5]
        self.targets.require(
            bool(shortfalls) and not off, f"seeds over 5 EUR from the optimum: {off or 'none'}"
        )
        self._true_bounds(overreach, "the optimum")
        print()

    def _further_plants(self) -> None:
        recipes = [Recipe("medium", 9 + n, kind="plants") for n in range(self.further_plants)]
        runs = {recipe: self.bench.clear(recipe) for recipe in recipes}
        theirs = {recipe: self.bench.baseline(recipe)[0] for recipe in recipes}
        short = {r: own.welfare - runs[r].welfare for r, own in theirs.items() if own.welfare is not None}
        speed_up = geometric_mean(theirs[r].solver_seconds / runs[r].seconds for r in recipes)
        row = {"Further seeds": str(len(runs)), "Baseline valid": str(len(short))}
        row["Speed-up, geometric mean"] = f"{speed_up:.1f}"
        print_table([row | _extremes(list(short.values()), list(runs.values()))])
        off = [recipe.seed for recipe, euros in short.items() if euros > 100]
        self.targets.require(
            bool(short) and not off, f"seeds over 100 EUR below the baseline: {off or 'none'}"
        )
        self._true_bounds({r.seed: euros - runs[r].gap for r, euros in short.items()}, "the baseline")

    def _true_bounds(self, overreach: Mapping[int, float], of: str) -> None:
        untrue = [seed for seed, euros in overreach.items() if euros > 0.1]
        self.targets.require(not untrue, f"seeds whose bound is below {of}: {untrue or 'none'}")

    def _beside_baseline(self, runs: Mapping[Recipe, Cleared], allowed: float) -> dict[Recipe, float]:
        """Compares welfare, of which `allowed` EUR may be missing. Returns the baseline's seconds."""
        baselines = {recipe: self.bench.baseline(recipe) for recipe in runs}
        print_table([baseline_row(recipe, *baselines[recipe], runs[recipe]) for recipe in runs])
        for recipe, (central, _) in baselines.items():
            if central.welfare is None:
                self.targets.require(False, f"{recipe}: the baseline found no valid result ({central.doubt})")
                continue
            short = central.welfare - runs[recipe].welfare
            self.targets.at_most(f"{recipe}: EUR below the baseline", short, allowed)
            self.targets.require(short <= runs[recipe].gap + 0.1, f"{recipe}: the bound covers the baseline")
        return {recipe: central.solver_seconds for recipe, (central, _) in baselines.items()}

    def _near_listed(self, runs: Mapping[Recipe, Cleared], figure: str, allowed: float) -> None:
        for recipe, ours in runs.items():
            if known := listed(self.expected, recipe.size, recipe.kind).get(recipe):
                short = known[figure] - ours.welfare
                self.targets.at_most(f"{recipe}: EUR below the listed {figure}", short, allowed)
                self.targets.require(short <= ours.gap + 0.1, f"{recipe}: the bound covers that figure")

    def _quick_and_discreet(
        self, recipe: Recipe, ours: Cleared, theirs: float, speed_up: float, percent_disclosed: float
    ) -> None:
        self.targets.at_least(f"{recipe}: speed-up over the baseline", theirs / ours.seconds, speed_up)
        self.targets.at_most(f"{recipe}: percentage disclosed", 100 * ours.disclosed_share, percent_disclosed)


def _optima(known: Mapping[Recipe, Mapping[str, float]]) -> dict[Recipe, float]:
    return {recipe: figures["optimum"] for recipe, figures in known.items()}


def _extremes(shortfalls: Sequence[float], runs: Sequence[Cleared]) -> dict[str, str]:
    return {
        "Largest shortfall, EUR": f"{max(shortfalls):z,.2f}" if shortfalls else "",
        "Largest gap, EUR": f"{max(cleared.gap for cleared in runs):z,.2f}",
        "Median total, s": f"{median(cleared.seconds for cleared in runs):.2f}",
        "Longest total, s": f"{max(cleared.seconds for cleared in runs):.2f}",
    }


def _footprint(memory: Memory) -> int:
    return memory.pss or memory.rss
