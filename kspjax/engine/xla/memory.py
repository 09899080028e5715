"""When a device's memory runs out, the batch is halved. That changes no result."""

import logging
from collections.abc import Callable
from typing import TypeVar

from kspjax.engine.chunks import Chunk
from kspjax.engine.program import Program
from kspjax.engine.runtime.hardware import is_out_of_memory
from kspjax.errors import InputError

Answer = TypeVar("Answer")
# A search plans the same batch at each of its steps, and XLA is slow to give up on one.
_FITTED: dict[tuple[Program, Chunk], Chunk] = {}


def halving(run: Callable[[Chunk], Answer], planned: Chunk, program: Program) -> Answer:
    """`run` with the planned batch, or with a part of it that fits."""
    batch = _FITTED.get((program, planned), planned)
    while True:
        try:
            answer = run(batch)
        except Exception as error:
            if not is_out_of_memory(error):
                raise
            if batch.halved(program) == batch:
                raise _no_room(program, error) from None
            logging.getLogger(__name__).warning(
                "kspjax: memory ran out for %s, which goes on with half the batch", program.name
            )
            batch = batch.halved(program)
        else:
            if batch != planned:
                _FITTED[program, planned] = batch
            return answer


def _no_room(program: Program, error: Exception) -> InputError:
    return InputError(
        f"not even the smallest batch of {program.name} on {program.max_n:,} items fits in the "
        "device's memory; use fewer items, or on a GPU free some, raise XLA_CLIENT_MEM_FRACTION, "
        f"run fewer jobs at once, or use device=cpu. It said: {str(error).splitlines()[0]}"
    )
