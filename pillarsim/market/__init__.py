"""The simulated market around the cores: sequencer, clock, Away Markets, background flow."""
