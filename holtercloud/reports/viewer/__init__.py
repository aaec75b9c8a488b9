"""The interactive viewer: a small web server on the loopback address."""
