"""Real servers, processes and recordings, shared by the tests and the benchmarks."""
