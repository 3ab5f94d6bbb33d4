"""The errors that carry the best solution so far."""

from typing import TYPE_CHECKING, Any

from issp_ocean.problem.job import Job
from issp_ocean.problem.solution import Solution

if TYPE_CHECKING:
    import dimod  # slow to import, and the exact solver needs none of it


class SamplerError(RuntimeError):
    """The sampler failed. ``__cause__`` is its own error.

    Attributes:
        solution: The best so far. It is None only if no total was within the tolerance yet.
        job: If Leap had accepted the call, what :func:`fetch` needs to get its answer later.
        sampleset: From :class:`SlackFreeComposite`, the reads of the calls before.
    """

    def __init__(
        self,
        message: str,
        solution: Solution | None,
        job: Job | None = None,
        sampleset: "dimod.SampleSet | None" = None,
    ) -> None:
        super().__init__(message)
        self.solution, self.job, self.sampleset = solution, job, sampleset

    def __reduce__(self) -> tuple[Any, ...]:  # to cross a process pool
        return type(self), (str(self), self.solution, self.job, self.sampleset)


class Interrupted(KeyboardInterrupt):
    """Ctrl-C stopped a solver. Its attributes are those of :class:`SamplerError`.

    If a Leap job was under way, the message names it.
    """

    def __init__(
        self,
        solution: Solution | None,
        message: str = "",
        job: Job | None = None,
        sampleset: "dimod.SampleSet | None" = None,
    ) -> None:
        super().__init__(solution)
        self.solution, self.message, self.job = solution, message, job
        self.sampleset = sampleset

    def __str__(self) -> str:
        return self.message or str(self.solution)
