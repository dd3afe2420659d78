"""Scripts that measure the speed and accuracy of the package, beside its peers."""
