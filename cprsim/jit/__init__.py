"""Run a method that a user marked `@cprsim.compiled`, with the loop over replications inside."""
