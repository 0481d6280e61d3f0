"""The request server: retransmissions, refreshes and symbol mappings, within the quotas."""
