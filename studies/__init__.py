"""Study files to copy, a worked plug-in, and the benchmarks."""
