"""The kernels as compiled for this instruction set."""
