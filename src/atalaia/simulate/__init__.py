"""Private. Seeded generators for the demo, the tests and the benchmarks."""
