"""What every function shares: the array contract, threads, CPU dispatch and tiling."""
