"""What every command runs on: the cluster, its feeding, memory and progress."""
