"""`pillar-sim ctl`: the control API from a shell."""
