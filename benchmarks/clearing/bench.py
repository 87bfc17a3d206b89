"""Makes cases, and runs the product and its rivals on them, one at a time."""

import json
import os
import sys
import sysconfig
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from benchmarks.clearing.recipes import IDENTICAL_BLOCKS, Recipe, identical_blocks
from benchmarks.processes import CommandFailed, Memory, pypsa_python, run
from fmc._reference import Optimum

HERE = Path(__file__).parent
FMC = Path(sysconfig.get_path("scripts"), "fmc")
_BULKY = ("accepted", "prices", "net_positions", "regions", "paradoxically_rejected")
_BASELINE_SECONDS = 1800.0


@dataclass(frozen=True)
class Cleared:
    """One checked run of `fmc clear`."""

    result: dict[str, Any]
    command_seconds: float
    memory: Memory
    disclosed_share: float

    @property
    def seconds(self) -> float:
        return float(self.result["seconds"]["total"])

    @property
    def welfare(self) -> float:
        return float(self.result["welfare"])

    @property
    def gap(self) -> float:
        return float(self.result["welfare_bound"]) - self.welfare

    @property
    def seconds_outside(self) -> float:
        return self.command_seconds - self.seconds

    def seconds_until_within(self, euros: float) -> float:
        """When a valid result first came that near to the final one."""
        near = (r for r in self.result["iterations"] if r["valid"] and r["welfare"] >= self.welfare - euros)
        return float(next((r["seconds"] for r in near), self.seconds))


@dataclass(frozen=True)
class Profile:
    """Time, memory and traffic come from separate runs, so that measuring one does not disturb another."""

    timed: Cleared
    memory: Memory
    bytes_sent: int


@dataclass
class Bench:
    directory: Path
    generator: Path
    referee: Path | None
    repeats: int
    baselines: Path | None = None  # where the baseline's answers are kept
    command: Path = FMC
    _choices: dict[Recipe, int] = field(default_factory=dict)  # blocks and complex orders
    _profiles: dict[Recipe, Profile] = field(default_factory=dict)

    def case(self, recipe: Recipe) -> Path:
        path = self.directory / recipe.file_name
        if recipe not in self._choices:
            if recipe == IDENTICAL_BLOCKS:
                case = identical_blocks()
            else:
                case = json.loads(run([sys.executable, self.generator, *recipe.flags]).output)
            for n, zone in enumerate(case["zones"] if recipe.exchanges else []):
                zone["exchange"] = f"PX{n * recipe.exchanges // len(case['zones']) + 1}"
            path.write_text(json.dumps(case, separators=(",", ":")))
            kinds = ("block_orders", "complex_orders")
            self._choices[recipe] = sum(len(b.get(k, [])) for b in case["books"].values() for k in kinds)
        return path

    def clear(
        self, recipe: Recipe, *flags: object, sample_every: float = 0.0, variables: Mapping[str, str] = {}
    ) -> Cleared:
        case, out = self.case(recipe), self.directory / "result.json"
        finished = run([self.command, "clear", case, "--out", out, *flags], sample_every, variables)
        run([sys.executable, self.referee, case, out] if self.referee else [FMC, "verify", case, out])
        result = {key: value for key, value in json.loads(out.read_bytes()).items() if key not in _BULKY}
        disclosed = result["disclosed_blocks"] / max(self._choices[recipe], 1)
        return Cleared(result, finished.seconds, finished.memory, disclosed)

    def timed(self, recipe: Recipe, variables: Mapping[str, str] = {}) -> Cleared:
        """The run of median `seconds.total`."""
        runs = [self.clear(recipe, variables=variables) for _ in range(self.repeats)]
        return sorted(runs, key=lambda cleared: cleared.seconds)[len(runs) // 2]

    def profile(self, recipe: Recipe) -> Profile:
        if recipe not in self._profiles:
            timed, memory = self.timed(recipe), self.clear(recipe, sample_every=0.05).memory
            trace = self.directory / "trace.jsonl"
            self.clear(recipe, "--trace", trace)
            with trace.open() as lines:
                sent = sum(len(json.dumps(json.loads(line)["body"], separators=(",", ":"))) for line in lines)
            self._profiles[recipe] = Profile(timed, memory, sent)
        return self._profiles[recipe]

    def delayed(self, recipe: Recipe, seconds: float) -> tuple[Cleared, int]:
        """The median run with every message between services delayed, and how many messages a run has."""
        tally = self.directory / "tally"
        tally.write_bytes(b"")
        path = os.pathsep.join(filter(None, [str(HERE / "slow_network"), os.environ.get("PYTHONPATH")]))
        variables = {
            "PYTHONPATH": path,
            "SLOW_NETWORK_SECONDS": str(seconds),
            "SLOW_NETWORK_TALLY": str(tally),
        }
        cleared = self.timed(recipe, variables)
        if not tally.stat().st_size:
            raise CommandFailed("no message was delayed: the services no longer send with httpx.Client")
        return cleared, 2 * tally.stat().st_size // self.repeats

    def central(self, mode: str, recipe: Recipe, time_limit: float) -> tuple[Optimum, Memory]:
        command = [sys.executable, "-P", HERE / "central.py", mode, self.case(recipe), time_limit]
        finished = run(command, sample_every=0.5)
        return Optimum(**json.loads(finished.output.splitlines()[-1])), finished.memory

    def baseline(self, recipe: Recipe) -> tuple[Optimum, Memory]:
        kept = self.baselines / recipe.file_name if self.baselines else None
        if kept and kept.exists():
            print(f"The baseline of {recipe} is reused from {kept}, and was not timed in this run.\n")
            try:
                return Optimum(**json.loads(kept.read_bytes())), Memory()
            except (ValueError, TypeError) as error:
                raise CommandFailed(f"{kept} is not an answer of central.py: {error}") from None
        central, memory = self.central("baseline", recipe, _BASELINE_SECONDS)
        if kept:
            kept.parent.mkdir(parents=True, exist_ok=True)
            kept.write_text(json.dumps(asdict(central)))
        return central, memory

    def pypsa(self, recipe: Recipe, environment: Path) -> tuple[dict[str, Any], Memory]:
        python = pypsa_python(environment)
        finished = run([python, "-I", HERE / "with_pypsa.py", self.case(recipe)], sample_every=0.5)
        return json.loads(finished.output.splitlines()[-1]), finished.memory
