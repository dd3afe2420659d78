"""What the gradient methods share: slopes of a noisy g, its design point, and checks of both."""
