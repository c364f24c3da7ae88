"""Say what a name stands for, with its keys, their defaults and their meanings."""
