"""The states of a symbol: its sessions, price bands, halts and Short Sale Period."""
