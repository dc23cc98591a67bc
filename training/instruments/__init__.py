"""Simulated instruments, which turn a clean scene into a noisy picture whose truth is known."""
