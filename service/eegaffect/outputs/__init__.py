"""Ways out other than the WebSocket feed."""
