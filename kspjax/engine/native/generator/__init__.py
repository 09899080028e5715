"""From a jaxpr to LLVM's intermediate language. `emitter.py` is the way in."""
