"""Those helpers of Brian 1 that scripts use."""
