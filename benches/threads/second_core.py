"""What a second thread gains, beside what a second process does in the same turns."""

import shlex
from dataclasses import dataclass
from statistics import median, quantiles

from benches.harness.running import OURS, Bench, Job

# On a shared machine one turn's ratio can be off by a third, so a gain is shown with its spread.
TURNS_PER_RUN = 3


@dataclass(frozen=True)
class SecondCore:
    """Each turn's seconds for one thread, for two threads, and for two processes at once. Best
    times would not compare, because one core is left undisturbed more often than two are."""

    alone: list[float]
    threaded: list[float]
    twice: list[float]

    def __add__(self, later: "SecondCore") -> "SecondCore":
        return SecondCore(
            self.alone + later.alone, self.threaded + later.threaded, self.twice + later.twice
        )

    def rows(self) -> dict[str, str]:
        return {
            "Over one thread": self.gain(self.threaded, copies=1),
            "Two processes over one": self.gain(self.twice, copies=2),
        }

    def gain(self, seconds: list[float], copies: int) -> str:
        """The median gain over one thread, and in brackets the middle half of the turns."""
        ratios = [copies * one / both for one, both in zip(self.alone, seconds, strict=True)]
        low, _, high = quantiles(ratios, n=4, method="inclusive")
        return f"{median(ratios):.2f}x ({low:.2f}-{high:.2f})"


def second_core(
    bench: Bench, job: Job, alone: str, threaded: str, turns_per_run: int = TURNS_PER_RUN
) -> SecondCore:
    script = f'{alone} <"$0" >/dev/null & {alone} && wait $!'
    twice = shlex.join(["sh", "-c", script, str(job.source)])
    commands = {f"{OURS} alone": alone, f"{OURS} threaded": threaded, f"{OURS} twice": twice}
    return SecondCore(*bench.turns(commands, job, turns_per_run * bench.runs).values())
