"""The guided sitting that makes a personal model."""
